#include "estimation/ml/search/local_search.hpp"

#include <utility>

#include "estimation/ml/search/diagnosis.hpp"
#include "estimation/ml/search/mixed_search.hpp"
#include "estimation/ml/search/tuning.hpp"
#include "models/heterogeneity/labelling.hpp"
#include "optimise/bfgs.hpp"
#include "optimise/region.hpp"

namespace covlab {

using optimise::Approach;

double tolerance_for(const Problem& problem, const OptimizerOptions& options) {
  const std::optional<MixingMethod> mixing = problem.likelihood->mixing();
  return mixing && mixing->is_random && !options.convergence_is_stated
             ? std::max(options.convergence, search_tuning.simulated_convergence)
             : options.convergence;
}

double rough_value(const Problem& problem, const Vector& natural) {
  return problem.likelihood->evaluate(natural, Want::values, {Effort::rough}).value;
}

LocalSearch::LocalSearch(const Problem& bound, const MaximumLikelihood& method,
                         std::vector<Vector> centres, Counts& counts)
    : problem(bound),
      options(method),
      criterion(*bound.likelihood, bound.sample, counts),
      centres_(std::move(centres)) {}

optimise::Options LocalSearch::settings() const {
  const std::optional<MixingMethod> mixing = problem.likelihood->mixing();
  return {.tolerance = tolerance_for(problem, options.optimizer),
          .max_iterations = std::max(0, options.optimizer.max_iterations - steps()),
          .needs_hessian = options.needs_curvature(),
          .has_cusps = mixing && !mixing->adapts};
}

Maximum LocalSearch::from(const StartingPoint& start) {
  begin(start.iterations);
  if (problem.likelihood->mixing()) return MixedSearch(*this).from(start.natural);
  const optimise::Domain& domain = problem.domain;
  const bool is_plain = options.optimizer.plain_bfgs;
  Vector natural = start.natural;
  if (problem.likelihood->is_exact()) {
    if (!is_plain && criterion.suits_early_rule(domain.dimension()) &&
        !domain.is_at_limit(domain.theta(natural))) {
      criterion.rule = {Effort::early};
      advance(natural, std::max(options.optimizer.convergence, optimise::tuning.one_step_away));
      criterion.rule = {};
    }
    return under_one_rule(natural);
  }
  criterion.rule = {Effort::rough};
  const optimise::ThetaPoint pilot = advance(natural, search_tuning.pilot.decrement).point;
  if (is_plain) natural = start.natural;
  criterion.rule = {};
  optimise::at_theta(criterion, domain, pilot.theta, false);
  return under_one_rule(natural);
}

Maximum LocalSearch::from_nearby(const Point& start, int iterations, bool is_released) {
  begin(iterations);
  if (is_released || options.optimizer.plain_bfgs) return under_one_rule(start.natural);
  optimise::Result result = newton(criterion, problem.domain, start, settings());
  return concluded(criterion, std::move(result), settings());
}

std::pair<Point, int> LocalSearch::pilot_from(const StartingPoint& start, const Pilot& pilot) {
  begin(start.iterations);
  if (problem.likelihood->mixing()) {
    Point end = MixedSearch(*this).pilot_from(start.natural);
    return {std::move(end), steps()};
  }
  criterion.rule = {Effort::rough};
  Vector natural = start.natural;
  const optimise::ThetaPoint end = advance(natural, pilot.decrement, pilot.iterations).point;
  return {end.is_inside() ? end.at : Point(), steps()};
}

Approach LocalSearch::advance(Vector& natural, double decrement, int most) {
  // A rough evaluation places each person's nodes anew.
  const Approach end = approach(
      criterion, problem.domain, natural,
      {.tolerance = decrement,
       .max_iterations = std::min(most, settings().max_iterations),
       .is_noisy = criterion.rule.effort == Effort::rough && problem.likelihood->mixing()});
  if (end.point.is_inside() && steps() > 0) natural = end.point.at.natural;
  return end;
}

Vector LocalSearch::labelled(const Point& point) {
  Vector natural = problem.likelihood->conventional(point.natural);
  const Values& labels = options.inference.labels;
  if (!problem.labelling || labels.empty()) return natural;
  const Matrix opg = point.opg.size() > 0 ? point.opg : criterion.at(point.natural, true).opg;
  if (opg.size() == 0) return natural;
  const Labelling& labelling = *problem.labelling;
  return labelling.matched(natural,
                           labelling.anchor(problem.parameters.in_order(labels), opg.diagonal()));
}

Maximum LocalSearch::under_one_rule(const Vector& natural) {
  if (options.optimizer.plain_bfgs) return by_plain_bfgs(natural);
  optimise::Result result = maximise(criterion, problem.domain, natural, problem.start, settings());
  return concluded(criterion, std::move(result), settings());
}

/// Newton's method only judges where BFGS stops, and follows it to an edge that it was making for.
/// That work is not counted as BFGS's.
Maximum LocalSearch::by_plain_bfgs(const Vector& natural) {
  const optimise::Domain& domain = problem.domain;
  const Tolerances& tolerances = options.optimizer.tolerances;
  const Approach end = optimise::plain_bfgs(
      criterion, domain, natural,
      {tolerances.gradient, tolerances.function, tolerances.parameter, settings().max_iterations});
  if (!end.point.is_inside()) return diagnosed(criterion, result_outside(end, settings()));

  Counts uncounted;
  LogLikelihood judge(*problem.likelihood, problem.sample, uncounted);
  judge.rule = criterion.rule;
  optimise::Options judging = settings();
  judging.max_iterations = 0;
  optimise::Result result = newton(judge, domain, end.point.at, judging);
  if (result.stop != Stop::converged || !result.flat.empty()) {
    judging.max_iterations = OptimizerOptions().max_iterations;
    const Point clear = judge.at(clear_of_edges(domain, result.point.natural, problem.start), true);
    Maximum edge = concluded(judge, newton(judge, domain, clear, judging), judging);
    if (!edge.limits.empty() &&
        edge.point.value < result.point.value + optimise::tuning.same_maximum)
      return edge;
  }
  if (result.stop == Stop::iterations) {
    if (settings().max_iterations > 0) result.stop = Stop::stalled;
    result.failure = end.point.failure;
  }
  return diagnosed(judge, std::move(result));
}

Maximum LocalSearch::diagnosed(LogLikelihood& function, optimise::Result result) const {
  return with_diagnosis(function, Maximum(problem, std::move(result), function.rule));
}

Maximum LocalSearch::with_diagnosis(LogLikelihood& function, Maximum maximum) const {
  maximum.iterations = steps();
  if (maximum.released.empty()) diagnose(problem, centres_, function, maximum);
  return maximum;
}

/// Far out, a coefficient's slopes are all rounding, which stalls the search for the others.
Maximum LocalSearch::with_runaways_held(LogLikelihood& function, const Maximum& stalled,
                                        const optimise::Options& settings) const {
  Problem held = problem;
  for (const int p : stalled.lone_runaways) held.parameters.set_fixed(p, stalled.point.natural[p]);
  held.set_domain(options.likelihood.covariance);
  Maximum maximum(held, newton(function, held.domain, stalled.point, settings), function.rule);
  if (maximum.stop != Stop::converged) return stalled;
  maximum.iterations = steps();
  maximum.diverging = stalled.diverging;
  return maximum;
}

Maximum LocalSearch::concluded(LogLikelihood& function, optimise::Result result,
                               const optimise::Options& settings) const {
  Maximum maximum = diagnosed(function, std::move(result));
  if (maximum.stop == Stop::stalled && !maximum.lone_runaways.empty())
    return with_runaways_held(function, maximum, settings);
  if (!maximum.is_flat_without_cause()) return maximum;
  const auto at_edge = follow_level_edges(function, problem.domain, maximum, settings);
  return at_edge ? diagnosed(function, *at_edge) : maximum;
}

}  // namespace covlab
