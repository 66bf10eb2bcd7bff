// The standard normal distribution for single values, accurate far into the tails.
#pragma once

namespace covlab::normal {

inline constexpr double log_root_two_pi = 0.91893853320467274178;
inline constexpr double density_at_zero = 0.39894228040143267794;

double cdf(double x);
double log_cdf(double x);
double log_density(double x);
double quantile(double probability);
/// Φ⁻¹(exp(log_probability)), also where the probability itself would underflow.
double quantile_from_log(double log_probability);

/// A standard normal variable restricted to (lower, upper).
struct Truncated {
  double log_probability;
  double mean;
  double variance;
};
Truncated truncated(double lower, double upper);

}  // namespace covlab::normal
