#include "estimation/likelihood/search.hpp"

#include "estimation/likelihood/bfgs.hpp"

namespace covlab {
namespace {

using normal::Integration;

// Two starts have found the same maximum when their log-likelihoods are this close.
constexpr double same_maximum = 1e-2;

/// An approximate likelihood orders and tilts each row's variables to suit the parameters. A rough
/// pilot fit finds where to do that; the plans are then held, so the function maximised is smooth.
Maximum search(Objective& objective, Vector theta, const OptimizerOptions& options) {
  if (is_exact(objective.problem())) return maximise(objective, theta, options);
  objective.rule = {Effort::rough};
  const Maximum pilot =
      maximise(objective, theta, {.tolerances = {}, .max_iterations = 30, .convergence = 1});
  if (!options.plain_bfgs) theta = pilot.point.theta;
  objective.rule = {};
  (void)objective.at(pilot.point.theta);
  Maximum maximum = maximise(objective, theta, options);
  maximum.iterations += pilot.iterations;
  return maximum;
}

/// One long step into the region where a correlation is released can strand a search there, below
/// the maximum that holds it. So such a search is repeated outside that region; the higher one
/// wins.
Maximum search_holding(Objective& objective, const Vector& theta, const OptimizerOptions& options) {
  Maximum first = search(objective, theta, options);
  if (first.point.image.released.empty() || options.plain_bfgs) return first;
  objective.may_release = false;
  Maximum second = search(objective, theta, options);
  objective.may_release = true;
  first.iterations = second.iterations += first.iterations;
  return second.point.value > first.point.value ? second : first;
}

/// The best of several starts; says so in `fit` when they end at different maxima.
Maximum search_widely(Objective& objective, const Vector& natural, const MaximumLikelihood& options,
                      Random& random, Fit& fit) {
  const Vector neutral = objective.problem().transform.inverse(natural);
  Maximum best = search_holding(objective, neutral, options.optimizer);
  if (options.starts == 1) return best;
  std::vector<double> values{best.point.value};
  int iterations = best.iterations;
  for (int start = 1; start < options.starts; ++start) {
    Maximum other =
        search_holding(objective, scattered(objective, neutral, 1, random), options.optimizer);
    iterations += other.iterations;
    values.push_back(other.point.value);
    if (other.point.value > best.point.value + same_maximum || !best.point.valid())
      best = std::move(other);
  }
  best.iterations = iterations;
  const double tolerance = is_exact(objective.problem()) ? same_maximum : 1;
  Names lower;
  for (const double value : values) {
    if (!(value > best.point.value - tolerance))
      lower.push_back(std::isnan(value) ? "no value" : rounded_text(value, 3));
  }
  fit.statistics["starts_agreeing"] = static_cast<double>(values.size() - lower.size());
  if (!lower.empty()) {
    fit.message = fmt::format("the starts disagree: {} of {} ended lower, at {}", lower.size(),
                              values.size(), join_some(lower));
  }
  return best;
}

Maximum follow_conventions(Objective& objective, Maximum maximum, const OptimizerOptions& options) {
  if (!maximum.point.valid()) return maximum;
  const Problem& problem = objective.problem();
  const Vector natural = problem.likelihood->conventional(maximum.point.image.natural);
  if (natural == maximum.point.image.natural) return maximum;
  objective.rule = maximum.point.rule;
  const double value = problem.likelihood->evaluate(natural, Want::values, objective.rule).value;
  if (!(std::abs(value - maximum.point.value) < 100 * noise_of(value))) return maximum;
  Maximum reflected = maximise(objective, problem.transform.inverse(natural), options);
  reflected.iterations += maximum.iterations;
  return reflected;
}

}  // namespace

bool is_exact(const Problem& problem) {
  const std::vector<Integration> used = problem.likelihood->integration();
  return !contains(used, Integration::ghk) && !contains(used, Integration::solow_joe);
}

Vector scattered(Objective& objective, Vector theta, double size, Random& random) {
  const Point point = objective.at(theta, Want::information);
  const double rows = objective.problem().sample.observations();
  for (Index k = 0; k < theta.size() && point.valid(); ++k) {
    const Coordinate& coordinate = objective.coordinates()[k];
    const double unit = coordinate.step < infinity
                            ? coordinate.step
                            : 0.5 * std::sqrt(rows / point.information(k, k));
    theta[k] += size * (std::isfinite(unit) ? unit : 1) * random.normal();
  }
  return objective.within_limits(theta);
}

Maximum find_maximum(Objective& objective, const Vector& natural, const MaximumLikelihood& options,
                     Random& random, Fit& fit) {
  return follow_conventions(objective, search_widely(objective, natural, options, random, fit),
                            options.optimizer);
}

}  // namespace covlab
