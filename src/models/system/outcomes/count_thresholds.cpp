#include "models/system/outcomes/count_thresholds.hpp"

#include <ceres/jet.h>

#include <algorithm>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <limits>

#include "normal/scalar.hpp"

namespace covlab::systems {
namespace {

using Dual = ceres::Jet<double, 2>;  // by the log mean, and by the dispersion
using InDouble = boost::math::policies::policy<
    boost::math::policies::promote_double<false>,
    boost::math::policies::overflow_error<boost::math::policies::ignore_error>>;

// Between limits this far apart the normal kernel keeps ten digits, and the density is all but
// level.
constexpr double least_width = 1e-3;
constexpr double longest_product = 24;  // of factors, which must not overflow
constexpr double nearly_poisson = 1e3;  // a dispersion
// A continued fraction ends when a term moves it by rounding alone. Its slopes need fewer digits.
constexpr double settled_fraction = 1e-15;
constexpr double weight_of_slopes = 1e-3;
constexpr int most_fraction_terms = 200000;
constexpr int most_passed_thresholds = 100000;  // that a shift may cover
constexpr double largest_log_mean = 500;
constexpr double largest_drawn = 1e15;  // a double keeps every whole number below it

/// log Γ(θ + k + 1) - log Γ(θ) - log k!, which is -log B(θ, k + 1).
Dual log_normaliser(const Dual& theta, double k) {
  Dual result(0);
  if (k < longest_product) {  // the product is exact where a difference of log gammas would cancel
    Dual product = theta;
    for (int j = 1; j <= k; ++j)
      product *= (theta + static_cast<double>(j)) / static_cast<double>(j);
    return log(product);
  }
  const long double wide = theta.a;
  if (theta.a > nearly_poisson) {  // nearly Poisson: Stirling's series, with the difference taken
                                   // term by term
    const long double end = wide + k + 1;
    const long double growth = std::log1p((k + 1) / wide);
    const auto change = [&](int power) { return std::pow(end, -power) - std::pow(wide, -power); };
    result.a =
        static_cast<double>((wide - 0.5L) * growth + (k + 1) * (std::log(end) - 1) +
                            change(1) / 12 - change(3) / 360 - boost::math::lgamma(k + 1.0L));
    result.v[1] = static_cast<double>(growth - change(1) / 2 - change(2) / 12 + change(4) / 120);
    return result;
  }
  result.a = static_cast<double>(boost::math::lgamma(wide + k + 1) - boost::math::lgamma(wide) -
                                 boost::math::lgamma(k + 1.0L));
  result.v[1] =
      boost::math::digamma(theta.a + k + 1, InDouble()) - boost::math::digamma(theta.a, InDouble());
  return result;
}

/// The denominator of the continued fraction for the incomplete beta function (DLMF 8.17.22), by
/// Lentz's method. It converges quickly for x < (a + 1)/(a + b + 2).
Dual beta_fraction(const Dual& x, const Dual& a, const Dual& b) {
  Dual value(1);
  Dual forward(1);
  Dual backward(0);
  for (int step = 1; step < most_fraction_terms; ++step) {
    const double m = std::floor(step / 2.0);
    const Dual top = step % 2 == 0 ? m * (b - m) : -(a + m) * (a + b + m);
    const Dual term = top * x / ((a + (step - 1.0)) * (a + (step + 0.0)));
    backward = 1.0 / (1.0 + term * backward);
    forward = 1.0 + term / forward;
    const Dual factor = forward * backward;
    value *= factor;
    const double moved = std::abs(factor.a - 1) + weight_of_slopes * factor.v.cwiseAbs().sum();
    if (step % 2 == 1 && !(moved > settled_fraction)) break;
  }
  return value;
}

/// F(k) = I_p(θ, k + 1) with p = θ/(θ + μ). Only the smaller tail is computed, and in logs.
CountThreshold unshifted(double k, double log_mean, double dispersion) {
  if (!(std::abs(log_mean) < largest_log_mean)) return {std::numeric_limits<double>::quiet_NaN()};
  const Dual theta(dispersion, 1);
  const Dual odds = exp(Dual(log_mean, 0)) / theta;
  const Dual next(k + 1);
  const Dual front = log_normaliser(theta, k) - theta * log1p(odds) - next * log1p(1.0 / odds);
  const Dual p = 1.0 / (1.0 + odds);
  const bool below = p.a < (dispersion + 1) / (dispersion + k + 3);
  const Dual log_tail = front - log(below ? theta * beta_fraction(p, theta, next)
                                          : next * beta_fraction(odds * p, next, theta));
  const double z = normal::quantile_from_log(log_tail.a);
  const double sign = below ? 1 : -1;
  const double slope = sign * std::exp(log_tail.a - normal::log_density(z));
  return {sign * z, slope * log_tail.v[0], slope * log_tail.v[1]};
}

}  // namespace

CountThreshold count_threshold(double k, double log_mean, double dispersion,
                               std::span<const double> shifts) {
  CountThreshold highest{-std::numeric_limits<double>::infinity()};
  if (k >= static_cast<double>(shifts.size())) highest = unshifted(k, log_mean, dispersion);
  for (int j = 0; j < std::ssize(shifts) && j <= k; ++j) {
    CountThreshold shifted = unshifted(j, log_mean, dispersion);
    shifted.value += shifts[j];
    shifted.shift = j;
    if (!(shifted.value <= highest.value)) highest = shifted;
  }
  return highest;
}

CountInterval count_interval(double k, double log_mean, double dispersion,
                             std::span<const double> shifts) {
  const CountThreshold lower = count_threshold(k - 1, log_mean, dispersion, shifts);
  const CountThreshold upper = count_threshold(k, log_mean, dispersion, shifts);
  if (!(upper.value - lower.value < least_width) || lower.shift >= 0 || upper.shift >= 0)
    return {lower, upper};
  const auto dual = [](const CountThreshold& threshold) {
    Dual result(threshold.value);
    result.v << threshold.by_log_mean, threshold.by_dispersion;
    return result;
  };
  const auto threshold = [](const Dual& x) { return CountThreshold{x.a, x.v[0], x.v[1]}; };
  const Dual theta(dispersion, 1);
  const Dual odds = exp(Dual(log_mean, 0)) / theta;
  const Dual log_mass =
      log_normaliser(theta, k) - log(theta + k) - theta * log1p(odds) - k * log1p(1.0 / odds);
  const Dual middle = (dual(lower) + dual(upper)) / 2.0;
  // log(Φ(m + w/2) - Φ(m - w/2)), to the order of w⁴.
  const Dual log_between = std::log(least_width) - normal::log_root_two_pi - middle * middle / 2.0 +
                           least_width * least_width / 24 * (middle * middle - 1.0);
  return {threshold(middle - least_width / 2), threshold(middle + least_width / 2),
          threshold(log_mass - log_between)};
}

/// It is Σ P(count > k), and the shifts change only the first few of those terms.
double count_mean(double log_mean, double dispersion, std::span<const double> shifts,
                  std::span<double> slopes) {
  std::ranges::fill(slopes, 0);
  double mean = slopes[0] = std::exp(log_mean);
  const auto add = [&](double sign, const CountThreshold& threshold) {
    const double density = sign * std::exp(normal::log_density(threshold.value));
    mean += sign * normal::cdf(-threshold.value);
    slopes[0] -= density * threshold.by_log_mean;
    slopes[1] -= density * threshold.by_dispersion;
    if (threshold.shift >= 0) slopes[2 + threshold.shift] -= density;
  };
  CountThreshold highest{-std::numeric_limits<double>::infinity()};
  for (int k = 0; !shifts.empty() && k < most_passed_thresholds; ++k) {
    const CountThreshold plain = unshifted(k, log_mean, dispersion);
    const bool is_shifted = k < std::ssize(shifts);
    if (!is_shifted && !(plain.value < highest.value)) return mean;
    if (is_shifted && !(plain.value + shifts[k] <= highest.value))
      highest = {plain.value + shifts[k], plain.by_log_mean, plain.by_dispersion, k};
    add(1, highest);
    add(-1, plain);
  }
  return shifts.empty() ? mean : std::numeric_limits<double>::quiet_NaN();
}

double count_at(double latent, double log_mean, double dispersion, std::span<const double> shifts) {
  const auto passes = [&](double k) {
    return latent > count_threshold(k, log_mean, dispersion, shifts).value;
  };
  double below = -1;
  double above = 0;
  while (above < largest_drawn && passes(above)) below = std::exchange(above, 2 * above + 1);
  while (above - below > 1) {
    const double middle = std::floor((below + above) / 2);
    (passes(middle) ? below : above) = middle;
  }
  return above;
}

}  // namespace covlab::systems
