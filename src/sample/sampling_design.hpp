// How a sample was drawn: clusters, with replacement, within strata. Where the model names no
// clusters, each person is one, or else each row.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"
#include "sample/sample.hpp"

namespace covlab {

class SamplingDesign {
 public:
  /// Throws InputError for a cluster in two strata, or a stratum with one cluster.
  explicit SamplingDesign(const Sample& sample);

  /// Those of which the fit uses a row.
  [[nodiscard]] int clusters() const { return static_cast<int>(strata_.size()); }
  /// How many those stand for: more, where a panel's people have frequency weights.
  [[nodiscard]] double cluster_count() const { return copies_.sum(); }
  [[nodiscard]] double degrees_of_freedom() const {
    return std::max(1.0, cluster_count() - static_cast<double>(sizes_.size()));
  }
  /// The clusters that were sampled in a stratum. A subpopulation may have no row in some.
  [[nodiscard]] double size_of(int stratum) const { return sizes_[stratum]; }

  /// The clusters of each stratum.
  [[nodiscard]] std::vector<std::vector<int>> by_stratum() const;

  /// The variance of the weighted total of each column, given a row for each unit (Binder 1983):
  /// the sum over strata of G/(G - 1) times the clusters' squared deviations from their mean.
  [[nodiscard]] Matrix variance_of_total(const Matrix& values) const;

 private:
  Units units_;
  std::vector<int> clusters_;  // by row
  std::vector<int> strata_;    // by cluster
  Vector copies_;              // by cluster
  std::vector<double> sizes_;  // by stratum
};

/// A sample's rows in groups that are independent of each other: clusters, or single rows.
struct Groups {
  Groups(const Sample& sample, bool is_clustered);
  /// Any groups, numbered from 0.
  Groups(std::vector<int> groups, Vector row_weights);

  /// Each group's weighted total of each column, given a row for each of the sample's.
  [[nodiscard]] Matrix totals(const Matrix& rows) const;
  /// Of the sum of the totals, if its mean is 0. It has no correction for a small sample.
  [[nodiscard]] Matrix variance(const Matrix& rows) const {
    return outer_product(totals(rows), copies.cwiseInverse());
  }

  std::vector<int> of_row;
  Vector weights;  ///< by row
  Vector copies;   ///< by group: how many it stands for, which is a single row's frequency
};

/// The variance of the weighted total of each column, given a row for each of the sample's units.
/// They are independent, unless `is_clustered` or the sample has sampling weights.
Matrix variance_of_total(const Sample& sample, const Matrix& values, bool is_clustered);

}  // namespace covlab
