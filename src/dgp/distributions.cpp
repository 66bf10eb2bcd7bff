// A seed must go on giving the same data. So where a covariate and a function of one distribution
// use the stream differently, each keeps its own way.
#include "dgp/distributions.hpp"

#include <boost/random/bernoulli_distribution.hpp>
#include <boost/random/binomial_distribution.hpp>
#include <boost/random/chi_squared_distribution.hpp>
#include <boost/random/gamma_distribution.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <cmath>
#include <numbers>
#include <numeric>

#include "normal/scalar.hpp"

namespace covlab {
namespace {

using json::above_zero;
using json::any_number;
using json::probability;
using json::zero_or_more;
using Numbers = Distribution::Numbers;

constexpr json::Range count_range{0, 1e15};

/// Never 0, so that it has a logarithm.
double open_uniform(Random& random) {
  return (static_cast<double>(random() >> 12U) + 0.5) * 0x1p-52;
}

double draw_normal(Numbers a, Random& random) { return a[0] + a[1] * random.normal(); }

double draw_lognormal(Numbers a, Random& random) { return std::exp(draw_normal(a, random)); }

double draw_uniform(Numbers a, Random& random) { return a[0] + (a[1] - a[0]) * random.uniform(); }

double draw_open_uniform(Numbers a, Random& random) {
  return a[0] + (a[1] - a[0]) * open_uniform(random);
}

double draw_gumbel(Numbers a, Random& random) {
  return a[0] - a[1] * std::log(-std::log(open_uniform(random)));
}

double draw_poisson(Numbers a, Random& random) {
  if (a[0] == 0) return 0;
  return static_cast<double>(boost::random::poisson_distribution<std::int64_t>(a[0])(random));
}

double draw_bernoulli(Numbers a, Random& random) {
  return boost::random::bernoulli_distribution<double>(a[0])(random) ? 1 : 0;
}

double draw_open_bernoulli(Numbers a, Random& random) {
  return open_uniform(random) < a[0] ? 1 : 0;
}

double draw_binomial(Numbers a, Random& random) {
  if (a[0] != std::floor(a[0])) return missing;
  if (a[1] == 0 || a[1] == 1) return a[0] * a[1];
  return static_cast<double>(
      boost::random::binomial_distribution<std::int64_t>(std::llround(a[0]), a[1])(random));
}

/// It takes its number from the stream even for a negative weight, so the check of those is here.
double draw_categorical(Numbers weights, Random& random) {
  double left = std::accumulate(weights.begin(), weights.end(), 0.0) * open_uniform(random);
  if (!(left > 0) || std::ranges::min(weights) < 0) return missing;
  double last = 0;
  for (std::size_t k = 0; k < weights.size() && left > 0; left -= weights[k++]) {
    if (weights[k] > 0) last = static_cast<double>(k + 1);
  }
  return last;
}

double draw_chi_squared(double df, Random& random) {
  return boost::random::chi_squared_distribution<double>(df)(random);
}

/// The errors of a row share their χ² divisor, which makes them multivariate t.
void make_student_t(Numbers a, std::span<double> errors, Random& random) {
  const double factor = std::sqrt((a[0] - 2) / draw_chi_squared(a[0], random));
  for (double& error : errors) error *= factor;
}

/// The argument is Azzalini's α.
void make_skew_normal(Numbers a, std::span<double> errors, Random& random) {
  const double delta = a[0] / std::hypot(1.0, a[0]);
  const double mean = delta * std::sqrt(2 / std::numbers::pi);
  for (double& error : errors) {
    error = (delta * std::abs(random.normal()) + std::sqrt(1 - delta * delta) * error - mean) /
            std::sqrt(1 - mean * mean);
  }
}

void make_logistic(Numbers /*a*/, std::span<double> errors, Random& /*random*/) {
  for (double& error : errors) {
    error =
        (normal::log_cdf(error) - normal::log_cdf(-error)) * std::numbers::sqrt3 / std::numbers::pi;
  }
}

void make_chi_squared(Numbers a, std::span<double> errors, Random& random) {
  for (double& error : errors)
    error = (draw_chi_squared(a[0], random) - a[0]) / std::sqrt(2 * a[0]);
}

/// The values are each component's weight, mean and sd in turn.
void make_normal_mixture(Numbers components, std::span<double> errors, Random& random) {
  for (double& error : errors) {
    Numbers chosen = components;
    for (double left = random.uniform(); chosen.size() > 3 && left >= chosen[0];
         chosen = chosen.subspan(3))
      left -= chosen[0];
    error = chosen[1] + chosen[2] * error;
  }
}

}  // namespace

const std::vector<Distribution>& distributions() {
  static const std::vector<Distribution> all{
      {.name = "normal",
       .arguments = {{"mean", any_number, 0}, {"sd", zero_or_more, 1}},
       .covariate = {"normal with mean {} and standard deviation {}", draw_normal},
       .function = {"mean, sd", draw_normal},
       .errors = {"normal", {}, [](Numbers, std::span<double>, Random&) {}}},
      {.name = "lognormal",
       .arguments = {{"meanlog", any_number, 0}, {"sdlog", zero_or_more, 1}},
       .covariate = {"log-normal, its log having mean {} and standard deviation {}",
                     draw_lognormal}},
      {.name = "uniform",
       .arguments = {{"min", any_number, 0}, {.name = "max", .usual = 1, .is_upper_limit = true}},
       .covariate = {"uniform from {} to {}", draw_uniform},
       .function = {"min, max", draw_open_uniform}},
      {.name = "gumbel",
       .arguments = {{"location", any_number, 0}, {"scale", zero_or_more, 1}},
       .function = {"location, scale", draw_gumbel}},
      {.name = "gamma",
       .arguments = {{"shape", above_zero}, {"rate", above_zero, 1}},
       .function = {"shape, rate",
                    [](Numbers a, Random& random) { return draw_gamma(a[0], a[1], random); }}},
      {.name = "poisson", .arguments = {{"mean", count_range}}, .function = {"mean", draw_poisson}},
      {.name = "bernoulli",
       .arguments = {{"p", probability}},
       .covariate = {"1 with probability {}, else 0", draw_bernoulli},
       .function = {"prob", draw_open_bernoulli}},
      {.name = "binomial",
       .arguments = {{"size", count_range}, {"prob", probability}},
       .function = {"size, prob", draw_binomial}},
      {.name = "categorical",
       .arguments = {{"weight"}},
       .function = {"weight, weight, ...", draw_categorical, true}},
      {.name = "student_t",
       .errors = {"Student-t", {{"df", {.low = 2, .open = true}}}, make_student_t}},
      {.name = "skew_normal", .errors = {"skew-normal", {{"shape"}}, make_skew_normal}},
      {.name = "logistic", .errors = {"logistic", {}, make_logistic, true}},
      {.name = "chi_squared",
       .errors = {"chi-squared", {{"df", above_zero}}, make_chi_squared, true}},
      {.name = "mixture",
       .errors = {"normal-mixture", {{"components"}}, make_normal_mixture, true}}};
  return all;
}

const Distribution& distribution_named(const std::string& name) {
  return distributions().at(index_of(names_of(distributions()), name));
}

bool Distribution::accepts(Numbers values) const {
  for (std::size_t k = 0; k < values.size(); ++k) {
    const Argument& argument = arguments[std::min(k, arguments.size() - 1)];
    if (!std::isfinite(values[k]) || !argument.range.holds(values[k])) return false;
    if (argument.is_upper_limit && values[k] < values[k - 1]) return false;
  }
  return true;
}

std::vector<double> read_arguments(const json::Section& section,
                                   const std::vector<Distribution::Argument>& arguments) {
  std::vector<double> values;
  for (auto [name, range, usual, is_upper_limit] : arguments) {
    if (is_upper_limit) range.low = values.back();
    if (is_upper_limit && usual <= range.low) usual.reset();
    values.push_back(section.number(name, range, usual));
  }
  return values;
}

double draw_gamma(double shape, double rate, Random& random) {
  return boost::random::gamma_distribution<double>(shape)(random) / rate;
}

}  // namespace covlab
