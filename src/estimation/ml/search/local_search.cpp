#include "estimation/ml/search/local_search.hpp"

#include <utility>

#include "estimation/ml/search/diagnosis.hpp"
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
  const optimise::ThetaPoint pilot = advance(natural, search_tuning.pilot_decrement).point;
  if (is_plain) natural = start.natural;
  if (problem.likelihood->mixing()) {
    const bool has_moved = !is_plain && pilot.is_inside() && steps() > 0;
    return with_replanning(has_moved ? conventional_after(pilot.at) : natural);
  }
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

std::pair<Point, int> LocalSearch::pilot_from(const StartingPoint& start) {
  begin(start.iterations);
  criterion.rule = {Effort::rough};
  Vector natural = start.natural;
  const optimise::ThetaPoint end = advance(natural, search_tuning.pilot_decrement).point;
  return {end.is_inside() ? end.at : Point(), steps()};
}

Approach LocalSearch::advance(Vector& natural, double decrement) {
  // A rough evaluation places each person's nodes anew.
  const Approach end = approach(
      criterion, problem.domain, natural,
      {.tolerance = decrement,
       .max_iterations = std::min(search_tuning.pilot_iterations, settings().max_iterations),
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

/// The signs and labels that the result will have, taken while changing them is cheap.
Vector LocalSearch::conventional_after(const Point& pilot) {
  Vector natural = labelled(pilot);
  problem.domain.follow(natural);
  if (natural == pilot.natural) return natural;
  criterion.rule = {Effort::rough};
  const double value = criterion.at(natural, false).value;
  return value > pilot.value - search_tuning.simulated_noise ? natural : pilot.natural;
}

/// For a likelihood that is mixed over people. The nodes are planned anew until they suit the
/// maximum.
Maximum LocalSearch::with_replanning(Vector natural) {
  const SearchTuning& tuning = search_tuning;
  const MixingMethod mixing = problem.likelihood->mixing().value();
  const bool is_quadrature = mixing.adapts && !mixing.is_random && !options.optimizer.plain_bfgs;
  bool has_enough_points = false;
  bool was_refined_again = false;
  for (int round = 1;; ++round) {
    if (round == tuning.slow_plans + 1 && is_quadrature) {
      criterion.rule = {Effort::rough};
      advance(natural, options.optimizer.convergence);
    }
    if (!has_enough_points || criterion.rule.effort == Effort::rough) criterion.rule = {};
    criterion.rule.moves_people = std::exchange(has_enough_points, !mixing.is_random);
    const double before =
        at_theta(criterion, problem.domain, problem.domain.theta(natural), true).at.value;
    const bool is_last =
        !mixing.adapts || round == tuning.most_plans || settings().max_iterations == 0;
    if (is_quadrature && !is_last) {
      // The Hessian can wait for the last plan.
      const Approach near = advance(natural, tuning.settled_gain / 10);
      const double gain = near.point.at.value - before;
      if (near.decrement < tuning.settled_gain && gain > tuning.settled_gain) continue;
    }
    Maximum maximum = under_one_rule(natural);
    if (!maximum.point.valid()) return maximum;
    const Accuracy accuracy(problem, maximum.point.natural, maximum.rule, Want::scores);
    maximum.mixing_error = accuracy.error;
    maximum.mixing_points = accuracy.usual.points;
    const double gain = maximum.point.value - before;
    const bool is_accurate =
        mixing.tolerance < infinity && accuracy.error <= tuning.leeway * mixing.tolerance;
    // The points were counted at the pilot's end, and may be too few here.
    const bool wants_points =
        mixing.tolerance < infinity && !is_accurate && !std::exchange(was_refined_again, true);
    if (wants_points) has_enough_points = false;
    const bool is_settled =
        mixing.is_random ? is_accurate || gain < std::max(tuning.simulated_noise, accuracy.error)
                         : gain < tuning.settled_gain;
    if (is_last || (is_settled && !wants_points) || maximum.stop == Stop::unbounded ||
        maximum.separation) {
      if (mixing.is_random) diagnose_simulation(problem, centres_, accuracy, maximum);
      return maximum;
    }
    natural = clear_of_edges(problem.domain, maximum.point.natural, problem.start);
  }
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
  Maximum maximum(problem, std::move(result), function.rule);
  maximum.iterations = steps();
  if (maximum.released.empty()) diagnose(problem, centres_, function, maximum);
  return maximum;
}

Maximum LocalSearch::concluded(LogLikelihood& function, optimise::Result result,
                               const optimise::Options& settings) const {
  Maximum maximum = diagnosed(function, std::move(result));
  if (maximum.stop != Stop::converged || maximum.flat.empty() || maximum.separation ||
      !maximum.unidentified.empty())
    return maximum;
  const auto at_edge = follow_level_edges(function, problem.domain, maximum, settings);
  return at_edge ? diagnosed(function, *at_edge) : maximum;
}

}  // namespace covlab
