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

  [[nodiscard]] int clusters() const { return static_cast<int>(strata_.size()); }
  [[nodiscard]] int degrees_of_freedom() const {
    return clusters() - static_cast<int>(sizes_.size());
  }

  /// The clusters of each stratum.
  [[nodiscard]] std::vector<std::vector<int>> by_stratum() const;

  /// The variance of the weighted total of each column, given a row for each unit (Binder 1983):
  /// the sum over strata of G/(G - 1) times the clusters' squared deviations from their mean.
  [[nodiscard]] Matrix variance_of_total(const Matrix& values) const;

 private:
  Units units_;
  std::vector<int> people_;  // by row
  std::vector<int> strata_;  // by cluster
  std::vector<int> sizes_;   // by stratum
};

}  // namespace covlab
