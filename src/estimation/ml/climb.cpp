#include "estimation/ml/climb.hpp"

#include <cmath>
#include <utility>

#include "estimation/ml/accuracy.hpp"
#include "estimation/ml/diagnosis.hpp"
#include "estimation/ml/early_steps.hpp"
#include "estimation/ml/maximise.hpp"
#include "estimation/ml/region.hpp"

namespace covlab {
namespace {

constexpr int pilot_iterations = 30;
constexpr int most_plans = 30;
// The estimate of an error has an error of its own, so the tolerance may be passed by this factor.
constexpr double leeway = 1.5;
// A climb that gains less than this has ended where its points were planned. That matters where a
// person's rows pin the coefficients down: held nodes then curve the likelihood a short way off.
constexpr double settled_gain = 1e-5;
// Such a climb goes only a short way on each plan, so after this many it takes a long pilot.
constexpr int slow_plans = 3;
// Random points move the estimates by more than the root of this, in standard errors.
constexpr double simulated_convergence = 1e-6;
// Two rough values of one model differ by less than this.
constexpr double rough_noise = 1;

/// The signs and labels that the result will have, taken while changing them is cheap.
Vector conventional_after(Objective& objective, const Point& pilot) {
  const Problem& problem = objective.problem();
  Vector natural = problem.likelihood->conventional(pilot.natural);
  problem.parameters.follow(natural);
  if (natural == pilot.natural) return natural;
  objective.rule = {Effort::rough};
  return objective.at(natural).value > pilot.value - rough_noise ? natural : pilot.natural;
}

/// The part after the pilot, for a likelihood that is mixed over people. The points are planned
/// anew until they suit the maximum.
Maximum settle(Objective& objective, Vector natural, MaximumLikelihood options) {
  const Problem& problem = objective.problem();
  const MixingMethod mixing = problem.likelihood->mixing().value();
  if (mixing.is_random && !options.optimizer.convergence_is_stated)
    options.optimizer.convergence = std::max(options.optimizer.convergence, simulated_convergence);
  int iterations = 0;
  const bool may_move =
      mixing.adapts && !options.optimizer.plain_bfgs && options.optimizer.max_iterations > 0;
  bool has_enough_points = false;
  bool was_refined_again = false;
  for (int round = 1;; ++round) {
    const auto go_on_from = [&](const Approach& approach) {
      iterations += approach.iterations;
      if (approach.point.valid() && approach.point.released.empty())
        natural = approach.point.at.natural;
    };
    if (round == slow_plans + 1 && may_move && !mixing.is_random)
      go_on_from(pilot_from(objective, natural, options.optimizer.convergence));
    if (!has_enough_points || objective.rule.effort == Effort::rough) objective.rule = {};
    objective.rule.moves_people = std::exchange(has_enough_points, !mixing.is_random);
    const Vector theta = problem.transform.inverse(natural);
    const double before = objective.at_theta(theta, Want::opg).value();
    const bool is_last =
        !mixing.adapts || round == most_plans || iterations >= options.optimizer.max_iterations;
    if (may_move && !mixing.is_random && !is_last) {
      // The Hessian can wait for the last plan.
      const Approach near = approach_maximum(
          objective, theta,
          {.target = settled_gain / 10, .max_iterations = pilot_iterations, .hands_over = true});
      go_on_from(near);
      if (near.criterion < settled_gain && near.point.value() - before > settled_gain) continue;
    }
    Maximum maximum = maximise(objective, natural, options);
    iterations = maximum.iterations += iterations;
    if (!maximum.point.valid()) return maximum;
    const Accuracy accuracy(problem, maximum.point.natural, maximum.point.rule, Want::scores);
    maximum.mixing_error = accuracy.error;
    maximum.mixing_points = accuracy.usual.points;
    const double gain = maximum.point.value - before;
    const bool is_accurate =
        mixing.tolerance < infinity && accuracy.error <= leeway * mixing.tolerance;
    // The points were counted at the pilot's end, and may be too few here.
    const bool wants_points =
        mixing.tolerance < infinity && !is_accurate && !std::exchange(was_refined_again, true);
    if (wants_points) has_enough_points = false;
    const bool is_settled =
        !wants_points &&
        (mixing.is_random ? is_accurate || gain < std::max(rough_noise, accuracy.error)
                          : gain < settled_gain);
    if (is_last || is_settled || maximum.stop == Stop::unbounded || maximum.separation) {
      if (mixing.is_random) diagnose_simulation(problem, accuracy, maximum);
      return maximum;
    }
    natural = clear_of_edges(problem, maximum.point.natural);
  }
}

}  // namespace

Approach pilot_from(Objective& objective, const Vector& natural, double target) {
  const Problem& problem = objective.problem();
  const std::optional<MixingMethod> mixing = problem.likelihood->mixing();
  objective.rule = {Effort::rough};
  return approach_maximum(
      objective, problem.transform.inverse(natural),
      {.target = target, .max_iterations = pilot_iterations, .is_noisy = mixing.has_value()});
}

Maximum climb(Objective& objective, Vector natural, const MaximumLikelihood& options) {
  const Problem& problem = objective.problem();
  if (is_exact(problem)) {
    const EarlySteps early = take_early_steps(objective, natural, options.optimizer);
    Maximum maximum = maximise(objective, early.natural, options);
    maximum.iterations += early.iterations;
    return maximum;
  }
  if (problem.likelihood->mixing() && options.optimizer.max_iterations == 0)
    return settle(objective, natural, options);
  const Approach pilot = pilot_from(objective, natural);
  const bool goes_on =
      !options.optimizer.plain_bfgs && pilot.point.valid() && pilot.point.released.empty();
  if (goes_on) natural = pilot.point.at.natural;
  Maximum maximum;
  if (problem.likelihood->mixing()) {
    maximum = settle(objective, goes_on ? conventional_after(objective, pilot.point.at) : natural,
                     options);
  } else {
    objective.rule = {};
    (void)objective.at_theta(pilot.point.theta);
    maximum = maximise(objective, natural, options);
  }
  maximum.iterations += pilot.iterations;
  return maximum;
}

}  // namespace covlab
