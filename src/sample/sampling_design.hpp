// How a sample was drawn: clusters, with replacement, within strata. A cluster is a person, or a
// row where the model names none.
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
  std::vector<int> people_;    // by row
  std::vector<int> strata_;    // by cluster
  Vector copies_;              // by cluster
  std::vector<double> sizes_;  // by stratum
};

/// The variance of the weighted total of each column, given a row for each of the sample's units.
/// They are independent, unless `is_clustered` or the sample has sampling weights.
Matrix variance_of_total(const Sample& sample, const Matrix& values, bool is_clustered);

}  // namespace covlab
