#pragma once

#include "covlab/fit.hpp"
#include "linalg/matrix.hpp"

namespace covlab {

bool is_composite(const Fit& fit);

/// What a likelihood ratio is referred to.
struct RatioDistribution {
  double degrees_of_freedom = 1;
  /// Under clusters, sampling weights or a composite likelihood, the ratio is a sum of χ²(1)
  /// variables with weights of this mean and coefficient of variation. Those of a design are
  /// estimated with `design_df` degrees of freedom.
  double design_effect = 1;
  double variation = 0;
  double design_df = missing;
  bool on_boundary = false;  ///< the null holds a parameter at an edge of its range

  [[nodiscard]] double p_value(double ratio) const;
  /// The ratio whose p-value is `level`.
  [[nodiscard]] double critical_value(double level) const;
  /// In words; empty for the plain χ² distribution.
  [[nodiscard]] std::string description() const;
};

/// For `count` restrictions, adjusted if the fit has the covariances for that. `restrictions` has a
/// column for each, with a row for each of the fit's parameters. Throws InputError, with `name`,
/// when the covariances have no values there.
RatioDistribution ratio_distribution(const Fit& fit, const std::string& name,
                                     const Matrix& restrictions, int count);

}  // namespace covlab
