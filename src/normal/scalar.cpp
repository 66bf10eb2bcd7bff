#include "normal/scalar.hpp"

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <cmath>
#include <limits>
#include <numbers>

namespace covlab::normal {

double cdf(double x) { return 0.5 * std::erfc(-x / std::numbers::sqrt2); }

double log_density(double x) { return -0.5 * x * x - log_root_two_pi; }

double log_cdf(double x) {
  if (x > 0) return std::log1p(-cdf(-x));
  if (!(x < -30)) return std::log(cdf(x));
  // Laplace's continued fraction for φ(x)/Φ(x).
  double ratio = -x;
  for (int k = 10; k > 0; --k) ratio = -x + k / ratio;
  return log_density(x) - std::log(ratio);
}

double quantile(double probability) {
  if (std::isnan(probability)) return probability;
  if (probability <= 0) return -std::numeric_limits<double>::infinity();
  if (probability >= 1) return std::numeric_limits<double>::infinity();
  using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  return -std::numbers::sqrt2 * boost::math::erfc_inv(2 * probability, InDouble());
}

double quantile_from_log(double log_probability) {
  if (log_probability > -std::numbers::ln2) return -quantile(-std::expm1(log_probability));
  if (log_probability > -700 || !std::isfinite(log_probability)) {
    return quantile(std::exp(log_probability));
  }
  double x = -std::sqrt(-2 * log_probability);
  for (int step = 0; step < 6; ++step) x += (log_cdf(x) - log_probability) / (x + 1 / x);
  return x;
}

Truncated truncated(double lower, double upper) {
  if (lower + upper > 0) {
    const Truncated mirrored = truncated(-upper, -lower);
    return {mirrored.log_probability, -mirrored.mean, mirrored.variance};
  }
  double log_probability = log_cdf(upper);
  if (std::isfinite(lower))
    log_probability += std::log(-std::expm1(log_cdf(lower) - log_probability));
  double mean = 0;
  double second_moment = 1;
  for (const auto& [limit, sign] : {std::pair{lower, 1.0}, std::pair{upper, -1.0}}) {
    if (!std::isfinite(limit)) continue;
    const double hazard = sign * std::exp(log_density(limit) - log_probability);
    mean += hazard;
    second_moment += hazard * limit;
  }
  return {log_probability, mean, std::clamp(second_moment - mean * mean, 1e-12, 1.0)};
}

}  // namespace covlab::normal
