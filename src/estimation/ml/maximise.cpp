#include "estimation/ml/maximise.hpp"

#include <algorithm>

#include "estimation/ml/approach.hpp"
#include "estimation/ml/diagnosis.hpp"
#include "estimation/ml/newton.hpp"

namespace covlab {
namespace {

// With this many parameters, and fewer than this many rows for each, B is a poor guide.
constexpr std::size_t many_parameters = 100;
constexpr std::size_t rows_for_each = 3;
// A level likelihood may lose this much to the barrier on the way to its edge.
constexpr double level_loss = 3e-6;
// Plain BFGS cannot reach an edge. It has found a maximum there when it is this close in value.
constexpr double as_good_as_edge = 1e-3;

Maximum released_at(const Approach& approach, const OptimizerOptions& options) {
  const Stop otherwise =
      approach.iterations >= options.max_iterations ? Stop::iterations : Stop::stalled;
  return {.point = approach.point.at,
          .iterations = approach.iterations,
          .stop = approach.criterion < options.convergence ? Stop::converged : otherwise,
          .criterion = approach.criterion,
          .released = approach.point.released};
}

Point clear_point(Objective& objective, const Point& point) {
  const Vector natural = clear_of_edges(objective.problem(), point.natural);
  return natural == point.natural ? point : objective.at(natural, Want::opg);
}

/// Newton's method only judges where it stops, and follows it to an edge that it was making for.
Maximum by_plain_bfgs(Objective& objective, const Vector& theta, const MaximumLikelihood& options) {
  const Approach approach = plain_bfgs(objective, theta, options.optimizer);
  if (!approach.point.valid())
    return {.point = approach.point.at, .failure = approach.point.failure};
  if (!approach.point.released.empty()) return released_at(approach, options.optimizer);
  Objective probes(objective.problem());
  probes.rule = objective.rule;
  Maximum judged = Newton(probes, approach.point.at,
                          {.tolerance = options.optimizer.convergence,
                           .max_iterations = 0,
                           .needs_curvature = options.needs_curvature()})
                       .run();
  judged.iterations = approach.iterations;
  if (judged.stop != Stop::converged || !judged.flat.empty()) {
    MaximumLikelihood patient = options;
    patient.optimizer.max_iterations = OptimizerOptions().max_iterations;
    Maximum edge = finish(probes, clear_point(probes, approach.point.at), patient);
    edge.iterations = approach.iterations;
    if (!edge.limits.empty() && edge.point.value < judged.point.value + as_good_as_edge)
      return edge;
  }
  if (judged.stop == Stop::iterations) {
    if (approach.iterations < options.optimizer.max_iterations) judged.stop = Stop::stalled;
    judged.failure = approach.failure_uphill;
  }
  diagnose(probes, judged);
  return judged;
}

bool has_few_rows(const Problem& problem) {
  const std::size_t size = problem.transform.coordinates().size();
  return size > many_parameters && problem.sample.table().rows() < rows_for_each * size &&
         problem.likelihood->has_hessian();
}

/// The search stops a little short of a user's bound, where a formula may lose its digits. This
/// goes nearly all the rest of the way, if the likelihood then does as its slope foretells.
void close_in_on_bounds(Objective& objective, Maximum& maximum) {
  constexpr double left_over = 1e-4;
  const ParameterSet& parameters = objective.problem().parameters;
  for (const Limit& limit : maximum.limits) {
    const int p = limit.parameters.size() == 1 ? limit.parameters[0] : -1;
    if (p < 0 || !parameters[p].bounds.any() || parameters.is_tied(p)) continue;
    const Point& point = maximum.point;
    const double bound =
        point.gradient[p] > 0 ? parameters[p].bounds.high : parameters[p].bounds.low;
    Vector natural = point.natural;
    natural[p] = bound + left_over * (natural[p] - bound);
    if (!parameters[p].bounds.surround(natural[p])) continue;
    const double foretold = point.gradient[p] * (natural[p] - point.natural[p]);
    Point nearer = objective.at(natural, Want::opg);
    if (std::abs(nearer.value - point.value - foretold) < foretold / 100)
      maximum.point = std::move(nearer);
  }
}

Approach fast_path(Objective& objective, const Vector& theta, double target, int max_iterations) {
  return approach_maximum(objective, theta,
                          {.target = target, .max_iterations = max_iterations, .hands_over = true});
}

Maximum finish_after(Objective& objective, const Approach& approach,
                     const MaximumLikelihood& options) {
  if (!approach.point.valid())
    return {.point = approach.point.at, .failure = approach.point.failure};
  return finish(objective, clear_point(objective, approach.point.at), options, approach.iterations);
}

/// One long step into the region where a correlation is released can strand a search there, below
/// the maximum that holds it. So the search is repeated from `theta` outside that region, and the
/// released point stands only if it is a maximum, and the higher one.
Maximum after_release(Objective& objective, const Vector& theta, const Approach& first,
                      double target, const MaximumLikelihood& options) {
  const OptimizerOptions& optimizer = options.optimizer;
  Approach whole = fast_path(objective, first.point.theta, optimizer.convergence,
                             optimizer.max_iterations - first.iterations);
  whole.iterations += first.iterations;
  if (whole.point.released.empty()) return finish_after(objective, whole, options);
  Maximum released = released_at(whole, optimizer);
  objective.may_release = false;
  const Approach holding = fast_path(objective, theta, target, optimizer.max_iterations);
  objective.may_release = true;
  if (!holding.point.valid()) return released;
  Maximum held = finish_after(objective, holding, options);
  held.iterations = released.iterations = std::max(held.iterations, released.iterations);
  const bool is_higher = released.point.value > held.point.value + as_good_as_edge;
  return released.stop == Stop::converged && is_higher ? released : held;
}

}  // namespace

bool is_within_limits(const Problem& problem, const Vector& theta) {
  const std::vector<Coordinate>& coordinates = problem.transform.coordinates();
  for (Index k = 0; k < theta.size(); ++k) {
    if (!(theta[k] > coordinates[k].lower && theta[k] < coordinates[k].upper)) return false;
  }
  return true;
}

Maximum maximise(Objective& objective, const Vector& natural, const MaximumLikelihood& options) {
  const Problem& problem = objective.problem();
  const Vector theta = problem.transform.inverse(natural);
  if (options.optimizer.plain_bfgs) return by_plain_bfgs(objective, theta, options);
  if (has_few_rows(problem) || !is_within_limits(problem, theta)) {
    // A start beside an edge is drawn away from it, unless the data want it there.
    const Point start = objective.at(natural, Want::opg);
    const Point clear = clear_point(objective, start);
    return finish(objective, start.value > clear.value + 1 ? start : clear, options);
  }
  const bool ends_by_newton = problem.likelihood->has_hessian() && !options.needs_curvature();
  const double target = std::max(options.optimizer.convergence, ends_by_newton ? one_step_away : 0);
  const Approach approach = fast_path(objective, theta, target, options.optimizer.max_iterations);
  if (!approach.point.valid() || approach.point.released.empty())
    return finish_after(objective, approach, options);
  return after_release(objective, theta, approach, target, options);
}

Maximum finish(Objective& objective, Point start, const MaximumLikelihood& options,
               int iterations_used) {
  if (!start.valid()) return {.point = start};
  Newton newton(objective, std::move(start),
                {.tolerance = options.optimizer.convergence,
                 .max_iterations = options.optimizer.max_iterations - iterations_used,
                 .needs_curvature = options.needs_curvature()});
  Maximum maximum = newton.run();
  diagnose(objective, maximum);
  if (maximum.stop == Stop::converged && !maximum.flat.empty() && !maximum.separation &&
      maximum.unidentified.empty()) {
    std::optional<Maximum> edge = newton.run_toward_level_edges();
    if (edge && edge->stop == Stop::converged && edge->limits.size() > maximum.limits.size() &&
        edge->point.value > maximum.point.value - level_loss) {
      maximum = std::move(*edge);
      diagnose(objective, maximum);
    }
  }
  if (maximum.stop == Stop::converged) close_in_on_bounds(objective, maximum);
  maximum.iterations += iterations_used;
  return maximum;
}

}  // namespace covlab
