// The variance of everything that a fit reports, from that of its natural parameters. A variance is
// valid, or else it is missing.
#pragma once

#include "parameters/estimands.hpp"
#include "sample/sample.hpp"

namespace covlab {

/// What an estimator knows of the error in its natural parameters.
struct ParameterErrors {
  /// Empty if unknown. A parameter that has no error has a missing variance.
  Matrix variance{};
  bool is_at_boundary = false;
  // For the quantities that describe the population.
  const Sample* sample = nullptr;
  bool is_clustered = false;
  /// A row for each unit and a column for each parameter. Their weighted sum is the error.
  /// Without it, the rows count as given.
  std::function<Matrix()> influence{};
};

inline constexpr const char* unmoved_remark =
    "has no standard error, since no small change of the estimates moves it";

struct Reported {
  Linearised quantities;
  Matrix variance;  ///< empty where the parameters have none
};

/// Its remarks say why a variance is missing, unless that is for want of a parameter's.
Reported delta_method(const Estimands& estimands, const Vector& natural,
                      const ParameterErrors& errors);

/// The quantities whose error has no meaning by any method, given these errors.
std::vector<int> quantities_without_errors(const Estimands& estimands, const Matrix& slopes,
                                           const ParameterErrors& errors);

/// Makes those rows and columns missing.
void withhold_errors(const std::vector<int>& positions, Matrix& variance);

}  // namespace covlab
