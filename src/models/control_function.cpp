#include "models/control_function.hpp"

#include <cmath>

#include "normal/scalar.hpp"

namespace covlab {

/// With h the density at a limit over the probability, signed as the limit's side, the raw moments
/// follow m(k) = (k - 1) m(k - 2) + Σ h·limit^(k - 1), and ∂E[g]/∂limit = h (E[g] - g(limit)).
Control control_of(const ErrorLimits& limits, const std::vector<int>& rows) {
  const Index size = std::ssize(rows);
  const Matrix none = Matrix::Zero(size, limits.lower_slopes.cols());
  const Vector zero = Vector::Zero(size);
  Control control{zero, zero, zero, zero, none, none};
  for (Index k = 0; k < size; ++k) {
    const int row = rows[k];
    if (limits.lower[row] == limits.upper[row]) {
      control.mean[k] = limits.lower[row];
      continue;
    }
    const auto [log_probability, mean, variance] =
        normal::truncated(limits.lower[row], limits.upper[row]);
    const double second = variance + mean * mean;
    double third = 2 * mean;
    double fourth = 3 * second;
    for (const bool is_lower : {true, false}) {
      const double limit = (is_lower ? limits.lower : limits.upper)[row];
      if (!std::isfinite(limit)) continue;
      const double hazard =
          (is_lower ? 1 : -1) * std::exp(normal::log_density(limit) - log_probability);
      const auto slopes = (is_lower ? limits.lower_slopes : limits.upper_slopes).row(row);
      third += hazard * limit * limit;
      fourth += hazard * limit * limit * limit;
      control.mean_slopes.row(k) += hazard * (mean - limit) * slopes;
      control.variance_slopes.row(k) +=
          hazard * (variance - (limit - mean) * (limit - mean)) * slopes;
    }
    control.mean[k] = mean;
    control.variance[k] = variance;
    control.third[k] = third - 3 * mean * second + 2 * std::pow(mean, 3);
    control.fourth[k] = fourth - 4 * mean * third + 6 * mean * mean * second -
                        3 * std::pow(mean, 4) - 3 * variance * variance;
  }
  return control;
}

double corrected_variance(const Vector& residuals, const Vector& weights, const Vector& c,
                          const Matrix& explained) {
  return weights.dot(residuals.cwiseAbs2() + product(explained, c.cwiseAbs2())) / weights.sum();
}

}  // namespace covlab
