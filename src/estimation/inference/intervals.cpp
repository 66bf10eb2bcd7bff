#include "estimation/inference/intervals.hpp"

#include <fmt/format.h>

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>

#include "normal/scalar.hpp"

namespace covlab {
namespace {

namespace policies = boost::math::policies;
using InDouble = policies::policy<policies::promote_double<false>,
                                  policies::overflow_error<policies::ignore_error>>;

// With more degrees of freedom than this, t is normal to six digits.
constexpr double as_good_as_normal = 1e7;

}  // namespace

double critical_value(double level, double df) {
  if (!(df < as_good_as_normal)) return normal::quantile((1 + level) / 2);
  // A study asks for the same one in every replication.
  static thread_local std::pair<double, double> last{missing, missing};
  static thread_local double value = missing;
  if (last != std::pair(level, df)) {
    double rest = 0;
    const double share = boost::math::ibeta_inv(0.5, df / 2, level, &rest, InDouble());
    value = std::sqrt(df * share / rest);
    last = {level, df};
  }
  return value;
}

Interval interval_of(const Estimate& estimate, double level) {
  if (!std::isnan(estimate.lower) || !std::isnan(estimate.upper)) {
    constexpr double open = std::numeric_limits<double>::infinity();
    return {std::fmax(estimate.lower, -open), std::fmin(estimate.upper, open)};
  }
  const double half = critical_value(level, estimate.df) * estimate.se;
  return {estimate.estimate - half, estimate.estimate + half};
}

Interval fieller_interval(const Ratio& ratio, double critical) {
  const double square = critical * critical;
  const double a = ratio.bottom * ratio.bottom - square * ratio.bottom_variance;
  const double b = ratio.top * ratio.bottom - square * ratio.covariance;
  const double c = ratio.top * ratio.top - square * ratio.top_variance;
  constexpr double open = std::numeric_limits<double>::infinity();
  if (!(a > 0)) return {-open, open};
  const double root = std::sqrt(std::max(0.0, b * b - a * c));
  return {(b - root) / a, (b + root) / a};
}

double upper_tail(double statistic, double df, double residual_df) {
  if (!(statistic > 0)) return std::isnan(statistic) ? missing : 1;
  if (df == 0 || std::isinf(statistic)) return 0;
  if (!(residual_df < as_good_as_normal))
    return boost::math::gamma_q(df / 2, statistic / 2, InDouble());
  return boost::math::ibeta(residual_df / 2, df / 2, residual_df / (residual_df + statistic),
                            InDouble());
}

std::string percent_text(double share) { return fmt::format("{:.6g}%", 100 * share); }

}  // namespace covlab
