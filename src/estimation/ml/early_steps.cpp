#include "estimation/ml/early_steps.hpp"

#include "estimation/ml/accuracy.hpp"
#include "estimation/ml/approach.hpp"
#include "estimation/ml/maximise.hpp"

namespace covlab {
namespace {

// With fewer rows than this for each parameter, the way up matters to where it ends.
constexpr double least_rows_each = 30;
constexpr int most_early_steps = 30;

}  // namespace

bool suits_early_rule(const Problem& problem) {
  const auto size = static_cast<double>(problem.transform.coordinates().size());
  return size > 0 && static_cast<double>(problem.sample.table().rows()) >= least_rows_each * size &&
         problem.likelihood->has_early_rule() && is_exact(problem);
}

EarlySteps take_early_steps(Objective& objective, const Vector& natural,
                            const OptimizerOptions& options) {
  const Problem& problem = objective.problem();
  if (options.plain_bfgs || options.max_iterations < 2 * most_early_steps ||
      !suits_early_rule(problem))
    return {natural};
  const Vector theta = problem.transform.inverse(natural);
  if (!is_within_limits(problem, theta)) return {natural};

  objective.rule = {Effort::early};
  const Approach approach =
      approach_maximum(objective, theta,
                       {.target = std::max(options.convergence, one_step_away),
                        .max_iterations = most_early_steps,
                        .hands_over = true});
  objective.rule = {};
  if (!approach.point.valid() || !approach.point.released.empty())
    return {natural, approach.iterations};
  return {approach.point.at.natural, approach.iterations};
}

}  // namespace covlab
