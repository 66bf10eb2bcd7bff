// Random draws. Each has its own stream, so that adding one to a model changes no other.
#include <algorithm>
#include <boost/random/binomial_distribution.hpp>
#include <boost/random/gamma_distribution.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <cmath>
#include <numeric>
#include <utility>

#include "covlab/random.hpp"
#include "formula/routine.hpp"
#include "models/custom/scope.hpp"

namespace covlab::custom {
namespace {

using Numbers = std::span<const double>;
/// Missing for arguments that the distribution cannot have. They are finite.
using Sampler = double (*)(Numbers, Random&);

constexpr double largest_count = 1e15;

/// Never 0, so that it has a logarithm.
double open_uniform(Random& random) {
  return (static_cast<double>(random() >> 12U) + 0.5) * 0x1p-52;
}

double draw_normal(Numbers a, Random& random) {
  return a[1] >= 0 ? a[0] + a[1] * random.normal() : missing;
}

double draw_categorical(Numbers weights, Random& random) {
  double left = std::accumulate(weights.begin(), weights.end(), 0.0) * open_uniform(random);
  if (!(left > 0) || std::ranges::min(weights) < 0) return missing;
  double last = 0;
  for (std::size_t k = 0; k < weights.size() && left > 0; left -= weights[k++]) {
    if (weights[k] > 0) last = static_cast<double>(k + 1);
  }
  return last;
}

double draw_gamma(Numbers a, Random& random) {
  return a[0] > 0 && a[1] > 0 ? boost::random::gamma_distribution<double>(a[0])(random) / a[1]
                              : missing;
}

double draw_poisson(Numbers a, Random& random) {
  if (a[0] < 0 || a[0] > largest_count) return missing;
  return a[0] == 0
             ? 0
             : static_cast<double>(boost::random::poisson_distribution<std::int64_t>(a[0])(random));
}

double draw_binomial(Numbers a, Random& random) {
  if (a[0] < 0 || a[0] > largest_count || a[0] != std::floor(a[0]) || a[1] < 0 || a[1] > 1)
    return missing;
  if (a[1] == 0 || a[1] == 1) return a[0] * a[1];
  return static_cast<double>(
      boost::random::binomial_distribution<std::int64_t>(std::llround(a[0]), a[1])(random));
}

class RandomRoutine : public Routine {
 public:
  RandomRoutine(Sampler sampler, std::string stream)
      : sampler_(sampler), stream_(std::move(stream)) {}

  [[nodiscard]] std::string name() const override { return "draw " + stream_; }
  [[nodiscard]] bool is_random() const override { return true; }

  void run(const CallRows& call, Calling& calling) const override {
    Random random(fmt::format("{}/{}", calling.stream, stream_));
    std::vector<double> arguments(call.arguments.size());
    for (std::size_t row = 0; row < call.rows; ++row) {
      for (std::size_t k = 0; k < arguments.size(); ++k) arguments[k] = call.at(k, row);
      const bool are_finite =
          std::ranges::all_of(arguments, [](double value) { return std::isfinite(value); });
      call.outputs[0][row] = are_finite ? sampler_(arguments, random) : missing;
    }
  }

 private:
  Sampler sampler_;
  std::string stream_;
};

/// `usual` are the values of the last arguments, which may be left out together.
Function drawing(std::string name, const Names& arguments, const std::vector<double>& usual,
                 Sampler sampler) {
  const auto expand = [=](const Invocation& invocation, Scope& scope) {
    const std::size_t count = invocation.arguments.size();
    if (!usual.empty() && count != arguments.size() && count != arguments.size() - usual.size())
      throw Misuse(fmt::format("give {}, or neither", join(arguments, " and ")));
    std::vector<Expression> operands;
    for (std::size_t k = 0; k < count; ++k) operands.push_back(scope.number(invocation, k));
    for (std::size_t k = 0; operands.size() < arguments.size(); ++k)
      operands.emplace_back(usual[k]);
    return scope.shared(
        Expression::call(std::make_shared<RandomRoutine>(sampler, scope.next_stream()), operands)
            .with_source(invocation.source));
  };
  return {std::move(name), join(arguments), arguments.size() - usual.size(), arguments.size(),
          expand};
}

}  // namespace

Expression standard_normal(const std::string& stream, Scope& scope) {
  return scope.shared(Expression::call(std::make_shared<RandomRoutine>(draw_normal, stream),
                                       {Expression(0), Expression(1)})
                          .with_source(stream));
}

std::vector<Function> random_functions() {
  Function categorical = drawing("categorical", {"weight, weight, ..."}, {}, draw_categorical);
  categorical.most = any_count;
  return {drawing("normal", {"mean", "sd"}, {0, 1}, draw_normal),
          drawing("uniform", {"min", "max"}, {0, 1},
                  [](Numbers a, Random& random) {
                    return a[0] <= a[1] ? a[0] + (a[1] - a[0]) * open_uniform(random) : missing;
                  }),
          drawing("gumbel", {"location", "scale"}, {0, 1},
                  [](Numbers a, Random& random) {
                    return a[1] >= 0 ? a[0] - a[1] * std::log(-std::log(open_uniform(random)))
                                     : missing;
                  }),
          drawing("gamma", {"shape", "rate"}, {1}, draw_gamma),
          drawing("poisson", {"mean"}, {}, draw_poisson),
          drawing("bernoulli", {"prob"}, {},
                  [](Numbers a, Random& random) {
                    return a[0] >= 0 && a[0] <= 1 ? static_cast<double>(open_uniform(random) < a[0])
                                                  : missing;
                  }),
          drawing("binomial", {"size", "prob"}, {}, draw_binomial),
          categorical};
}

}  // namespace covlab::custom
