#include "study/measures/measures.hpp"

#include <cmath>
#include <numeric>

#include "estimation/inference/intervals.hpp"

namespace covlab {
namespace {

using Numbers = std::vector<double>;

double size_of(const Numbers& values) { return static_cast<double>(values.size()); }

double sd_of(const Numbers& values) { return mean_of(values).mcse * std::sqrt(size_of(values)); }

template <typename Function>
Numbers mapped(const Numbers& a, const Numbers& b, Function function) {
  Numbers result(a.size());
  std::transform(a.begin(), a.end(), b.begin(), result.begin(), function);
  return result;
}

/// The entries of `a` and `b` where both are known.
std::pair<Numbers, Numbers> complete(const Numbers& a, const Numbers& b) {
  std::pair<Numbers, Numbers> both;
  for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    if (std::isnan(a[i]) || std::isnan(b[i])) continue;
    both.first.push_back(a[i]);
    both.second.push_back(b[i]);
  }
  return both;
}

Measured empirical_se_of(const Numbers& x) {
  const double sd = sd_of(x);
  return {sd, sd / std::sqrt(2 * (size_of(x) - 1))};
}

/// The share of the intervals that contain `target`.
Measured coverage_of(const Numbers& lower, const Numbers& upper, double target) {
  return share_of(mapped(lower, upper, [&](double low, double high) {
    const bool is_known = !std::isnan(low) && !std::isnan(high) && !std::isnan(target);
    return is_known ? static_cast<double>(low <= target && target <= high) : missing;
  }));
}

Numbers normal_limits(const Draws& draws, double multiple) {
  return mapped(draws.estimate, draws.se, [&](double x, double se) { return x + multiple * se; });
}

/// Moves each replication so that its truth is the mean one, which it returns.
double centre_on_truths(Draws& draws) {
  for (std::size_t r = 0; r < draws.truth.size(); ++r) {
    if (std::isnan(draws.estimate[r])) draws.truth[r] = missing;
  }
  const Numbers truths = known(draws.truth);
  const bool is_one =
      !truths.empty() && std::count(truths.begin(), truths.end(), truths[0]) == std::ssize(truths);
  const double truth = is_one ? truths[0] : mean_of(truths).value;
  for (Numbers* values : {&draws.estimate, &draws.lower, &draws.upper})
    *values = mapped(*values, draws.truth, [&](double x, double own) { return x + (truth - own); });
  return truth;
}

void measure_intervals(const Draws& draws, double z, Performance& result) {
  const Numbers widths = known(mapped(
      draws.lower, draws.upper, [](double low, double high) { return std::max(high - low, 0.0); }));
  result.n_intervals = widths.size();
  result[Measure::width] = mean_of(widths);
  result[Measure::coverage] = coverage_of(draws.lower, draws.upper, result.truth);
  result[Measure::be_coverage] = coverage_of(draws.lower, draws.upper, result[Measure::mean].value);
  result[Measure::normal_coverage] =
      coverage_of(normal_limits(draws, -z), normal_limits(draws, z), result.truth);
}

/// The slope of the quantile function, from the width of a distribution-free interval (McKean and
/// Schrader 1984).
double sparsity_at(const Numbers& sorted, double probability) {
  if (sorted.size() < 2) return missing;
  const double half = z_95 * std::sqrt(probability * (1 - probability) / size_of(sorted));
  const double low = std::max(0.0, probability - half);
  const double high = std::min(1.0, probability + half);
  return (quantile_of(sorted, high) - quantile_of(sorted, low)) / (high - low);
}

Measured quantile_with_error(const Numbers& sorted, double probability) {
  if (sorted.empty()) return {};
  return {quantile_of(sorted, probability),
          sparsity_at(sorted, probability) *
              std::sqrt(probability * (1 - probability) / size_of(sorted))};
}

/// These exist even where the estimator has no moments.
void measure_quantiles(Numbers x, Performance& result) {
  if (x.empty()) return;
  std::sort(x.begin(), x.end());
  const Measured median = result[Measure::median] = quantile_with_error(x, 0.5);
  // The two quartiles have the correlation 1/3.
  const Measured low = quantile_with_error(x, 0.25);
  const Measured high = quantile_with_error(x, 0.75);
  result[Measure::iqr] = {
      high.value - low.value,
      std::sqrt(low.mcse * low.mcse + high.mcse * high.mcse - 2 * low.mcse * high.mcse / 3)};
  if (std::isnan(result.truth)) return;
  result[Measure::median_bias] = {median.value - result.truth, median.mcse};
  for (double& value : x) value = std::abs(value - result.truth);
  std::sort(x.begin(), x.end());
  result[Measure::median_abs_error] = quantile_with_error(x, 0.5);
}

void measure_estimates(const Numbers& x, Performance& result) {
  const double truth = result.truth;
  const Measured mean = result[Measure::mean] = mean_of(x);
  result[Measure::fssd] = empirical_se_of(x);
  if (std::isnan(truth) || x.empty()) return;
  const double bias = mean.value - truth;
  result[Measure::bias] = {bias, mean.mcse};
  if (truth != 0) {
    result[Measure::relative_bias] = {bias / truth, mean.mcse / std::abs(truth)};
    result[Measure::apb] = {100 * std::abs(bias / truth), 100 * mean.mcse / std::abs(truth)};
  }
  const Measured mse = result[Measure::mse] =
      mean_of(mapped(x, x, [&](double a, double) { return (a - truth) * (a - truth); }));
  result[Measure::rmse] = {std::sqrt(mse.value), mse.mcse / (2 * std::sqrt(mse.value))};
}

/// The errors are set against the estimates' sd in the fits that estimate the parameter. One that
/// is rarely selected would otherwise have the sd of its zeros.
void measure_errors(Draws draws, Performance& result) {
  for (std::size_t r = 0; r < draws.is_held.size(); ++r) {
    if (draws.is_held[r] != 0) draws.estimate[r] = missing;
  }
  const auto [x, se] = complete(draws.estimate, draws.se);
  result.n_se = x.size();
  if (x.empty()) return;
  const Numbers free = known(draws.estimate);
  const double mean = mean_of(free).value;
  const Measured fssd = empirical_se_of(free);
  const Measured ase = result[Measure::ase] = mean_of(se);
  const Measured variance = mean_of(mapped(se, se, std::multiplies()));
  const double model_se = std::sqrt(variance.value);
  result[Measure::model_se] = {model_se, variance.mcse / (2 * model_se)};
  if (!(fssd.value > 0)) return;
  const double ratio = model_se / fssd.value;
  result[Measure::relative_se_error] = {
      100 * (ratio - 1),
      100 * ratio * std::hypot(result[Measure::model_se].mcse / model_se, fssd.mcse / fssd.value)};
  // The delta method on each replication's influence, since an estimate and its error are
  // correlated.
  const double weight = size_of(free) / size_of(x);
  const Numbers influence = mapped(draws.estimate, draws.se, [&](double a, double s) {
    const double standardised = (a - mean) / fssd.value;
    return (std::isnan(s) ? 0 : weight * (s / ase.value - 1)) - standardised * standardised / 2;
  });
  const double re = ase.value / fssd.value;
  result[Measure::re] = {re, re * mean_of(influence).mcse};
}

void measure_precision(const Numbers& estimates, const Numbers& reference, Performance& result) {
  const auto [x, other] = complete(estimates, reference);
  result.n_pairs = x.size();
  const double sd = sd_of(x);
  const double other_sd = sd_of(other);
  if (!(sd > 0 && other_sd > 0)) return;
  // 1 - ρ² = d(4 - d)/4, with d the variance of the difference of the standardised estimates.
  const double apart =
      sd_of(mapped(x, other, [&](double a, double b) { return a / sd - b / other_sd; }));
  const double unshared = std::max(0.0, apart * apart * (4 - apart * apart) / 4);
  const double ratio = other_sd * other_sd / (sd * sd);
  result[Measure::relative_precision] = {100 * (ratio - 1),
                                         200 * ratio * std::sqrt(unshared / (size_of(x) - 1))};
}

}  // namespace

std::vector<double> known(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  return values;
}

Measured mean_of(const std::vector<double>& values) {
  const Numbers x = known(values);
  if (x.empty()) return {};
  const double n = size_of(x);
  const auto mean = static_cast<double>(std::accumulate(x.begin(), x.end(), 0.0L) / n);
  double squares = 0;
  for (const double value : x) squares += (value - mean) * (value - mean);
  return {mean, n > 1 ? std::sqrt(squares / (n - 1) / n) : missing};
}

Measured share_of(const std::vector<double>& values) {
  const double share = mean_of(values).value;
  return {share, std::sqrt(share * (1 - share) / size_of(known(values)))};
}

bool is_share(Measure measure) {
  return measure == Measure::normal_coverage ||
         (basis_of(measure) == Basis::intervals && measure != Measure::width);
}

Basis basis_of(Measure measure) {
  switch (measure) {
    case Measure::ase:
    case Measure::re:
    case Measure::model_se:
    case Measure::relative_se_error:
    case Measure::normal_coverage:
      return Basis::errors;
    case Measure::coverage:
    case Measure::be_coverage:
    case Measure::power:
    case Measure::width:
      return Basis::intervals;
    default:
      return measure == Measure::relative_precision ? Basis::pairs : Basis::estimates;
  }
}

std::vector<double> Draws::errors() const {
  return truth.empty() ? estimate : mapped(estimate, truth, std::minus());
}

Measured quantile_of_estimates(Draws draws, double probability) {
  if (!draws.truth.empty()) (void)centre_on_truths(draws);
  Numbers sorted = known(draws.estimate);
  std::sort(sorted.begin(), sorted.end());
  return quantile_with_error(sorted, probability);
}

Performance measure(Draws draws, double truth, const std::vector<double>& reference, double level) {
  const double z = critical_value(level);
  if (draws.lower.empty()) {
    draws.lower = normal_limits(draws, -z);
    draws.upper = normal_limits(draws, z);
  }
  Performance result{"", truth};
  const Measured covers_zero = coverage_of(draws.lower, draws.upper, 0);
  result[Measure::power] = {1 - covers_zero.value, covers_zero.mcse};
  if (!draws.truth.empty()) result.truth = centre_on_truths(draws);
  const Numbers estimates = known(draws.estimate);
  result.n = estimates.size();
  measure_estimates(estimates, result);
  measure_quantiles(estimates, result);
  measure_errors(draws, result);
  measure_intervals(draws, z, result);
  measure_precision(draws.estimate, reference, result);
  return result;
}

}  // namespace covlab
