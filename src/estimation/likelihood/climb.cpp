#include "estimation/likelihood/climb.hpp"

#include <cmath>

#include "estimation/likelihood/accuracy.hpp"
#include "estimation/likelihood/diagnosis.hpp"
#include "estimation/likelihood/maximise.hpp"
#include "estimation/likelihood/region.hpp"

namespace covlab {
namespace {

constexpr int pilot_iterations = 30;
constexpr int most_plans = 30;
// The estimate of an error has an error of its own, so the tolerance may be passed by this factor.
constexpr double leeway = 1.5;
// A climb that gains less than this has ended where its points were planned.
constexpr double settled_gain = 0.01;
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

}  // namespace

Approach pilot_from(Objective& objective, const Vector& natural) {
  const Problem& problem = objective.problem();
  const std::optional<MixingMethod> mixing = problem.likelihood->mixing();
  objective.rule = {Effort::rough};
  return approach_maximum(
      objective, problem.transform.inverse(natural),
      {.target = 1, .max_iterations = pilot_iterations, .is_noisy = mixing.has_value()});
}

Maximum settle(Objective& objective, Vector natural, const MaximumLikelihood& options) {
  const Problem& problem = objective.problem();
  const MixingMethod mixing = problem.likelihood->mixing().value();
  int iterations = 0;
  for (int round = 1;; ++round) {
    objective.rule = {};
    const double before = objective.at(natural).value;
    Maximum maximum = maximise(objective, natural, options);
    iterations = maximum.iterations += iterations;
    if (!maximum.point.valid()) return maximum;
    const Accuracy accuracy(problem, maximum.point.natural, maximum.point.rule, Want::scores);
    maximum.mixing_error = accuracy.error;
    maximum.mixing_points = accuracy.usual.points;
    const bool is_accurate =
        mixing.tolerance < infinity && accuracy.error <= leeway * mixing.tolerance;
    const double enough = mixing.is_random ? std::max(settled_gain, accuracy.error) : settled_gain;
    if (is_accurate || !mixing.adapts || maximum.point.value - before < enough ||
        round == most_plans || iterations >= options.optimizer.max_iterations ||
        maximum.stop == Stop::unbounded || maximum.separation) {
      if (mixing.is_random) diagnose_simulation(problem, accuracy, maximum);
      return maximum;
    }
    natural = clear_of_edges(problem, maximum.point.natural);
  }
}

Maximum climb(Objective& objective, Vector natural, const MaximumLikelihood& options) {
  const Problem& problem = objective.problem();
  if (is_exact(problem)) return maximise(objective, natural, options);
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
