#include "estimation/ml/search.hpp"

#include <utility>

#include "estimation/ml/climb.hpp"
#include "estimation/ml/diagnosis.hpp"
#include "estimation/ml/region.hpp"
#include "estimation/ml/scan.hpp"

namespace covlab {
namespace {

// Two climbs have found the same maximum when their log-likelihoods are this close. Each climb on a
// simulated likelihood has its own error, which may be far larger.
constexpr double same_maximum = 1e-3;
constexpr double same_simulated_maximum = 1;
// A higher maximum is scanned from in its turn, this many times in all.
constexpr int most_scans = 3;

// A pooled fit only gives a start, so it ends this near to its maximum, or after so many steps.
constexpr OptimizerOptions pooled_optimizer{
    .tolerances = {}, .max_iterations = 60, .convergence = 1e-2};
// Of the pilots from several starts, the second goes on too if it is lower by an amount in between.
constexpr double same_pilot = 0.5;
constexpr double hopeless_pilot = 5;

/// A likelihood without bound at some edge does not outrank a proper maximum, which is the
/// consistent estimate.
bool is_better(const Maximum& other, const Maximum& best) {
  if (!other.point.valid() || !best.point.valid()) return other.point.valid();
  if ((other.stop == Stop::unbounded) != (best.stop == Stop::unbounded))
    return best.stop == Stop::unbounded && other.stop == Stop::converged;
  const bool settles = other.stop == Stop::converged && best.stop != Stop::converged;
  return other.point.value > best.point.value + (settles ? -same_maximum : same_maximum);
}

/// Records a climb. True when it is the best so far.
bool add(Search& search, Maximum other) {
  const int iterations = search.best.iterations + other.iterations;
  const bool wins = is_better(other, search.best);
  if (wins || other.stop != Stop::unbounded) search.values.push_back(other.point.value);
  if (wins) search.best = std::move(other);
  search.best.iterations = iterations;
  return wins;
}

void scan_around(Objective& objective, const Vector& start, const MaximumLikelihood& options,
                 Search& search) {
  bool is_new = true;
  for (int round = 0; round < most_scans && std::exchange(is_new, false); ++round) {
    const Maximum& best = search.best;
    if (best.stop != Stop::converged || best.separation || !best.unidentified.empty() ||
        !best.released.empty() || objective.problem().likelihood->mixing())
      return;
    objective.rule = best.point.rule;
    for (const Point& point : other_basins(objective, best, start))
      is_new = add(search, finish(objective, point, options)) || is_new;
  }
}

Maximum follow_conventions(Objective& objective, Maximum maximum,
                           const MaximumLikelihood& options) {
  if (!maximum.point.valid()) return maximum;
  const Problem& problem = objective.problem();
  Vector natural = problem.likelihood->conventional(maximum.point.natural);
  if (natural == maximum.point.natural) return maximum;
  problem.parameters.follow(natural);
  if (problem.pooled &&
      !is_exact(problem)) {  // the points were planned for the other signs and labels
    Maximum other = climb(objective, clear_of_edges(problem, natural), options);
    other.iterations += maximum.iterations;
    return std::abs(other.point.value - maximum.point.value) < same_simulated_maximum ? other
                                                                                      : maximum;
  }
  objective.rule = maximum.point.rule;
  const Point point = objective.at(natural, Want::opg);
  if (!(std::abs(point.value - maximum.point.value) < 100 * noise_of(point.value))) return maximum;
  Maximum reflected = options.optimizer.plain_bfgs || !maximum.released.empty()
                          ? maximise(objective, natural, options)
                          : finish(objective, point, options);
  reflected.iterations += maximum.iterations;
  return reflected;
}

Search search_from(Objective& objective, const std::vector<Vector>& starts,
                   const MaximumLikelihood& options, Random& random) {
  const Problem& problem = objective.problem();
  Search search{climb(objective, starts[0], options), {}};
  search.values = {search.best.point.value};
  // Plain BFGS is for studies of the optimiser itself, so it gets no help that was not asked for.
  if (options.starts != 1 && !options.optimizer.plain_bfgs &&
      options.optimizer.max_iterations > 0) {
    for (std::size_t k = 1; k < starts.size(); ++k)
      add(search, climb(objective, starts[k], options));
    scan_around(objective, problem.start, options, search);
  }
  for (int start = 1; start < options.starts.value_or(1); ++start) {
    const Vector theta = scattered(objective, problem.transform.inverse(starts[0]), 1, random);
    const Transform::Image image = problem.transform.map(theta);
    const bool is_valid = image.failure.empty() && image.released.empty();
    add(search, is_valid ? climb(objective, image.natural, options) : Maximum());
  }
  search.best = follow_conventions(objective, search.best, options);
  return search;
}

/// Where each climb is dear, only the best one or two pilots go on.
std::vector<Vector> most_promising(Objective& objective, const std::vector<Vector>& starts) {
  std::multimap<double, Vector, std::greater<>> ends;
  for (const Vector& start : starts) {
    const ThetaPoint end = pilot_from(objective, start).point;
    if (end.valid() && end.released.empty()) ends.emplace(end.value(), end.at.natural);
  }
  if (ends.empty()) return {starts[0]};
  const auto& [best, natural] = *ends.begin();
  const auto second = ends.upper_bound(best - same_pilot);
  if (second == ends.end() || second->first < best - hopeless_pilot) return {natural};
  return {natural, second->second};
}

}  // namespace

Vector rough_estimates(Objective& objective) {
  const Problem& problem = objective.problem();
  Random unused("no random starts");
  MaximumLikelihood quick{
      .likelihood = {}, .optimizer = pooled_optimizer, .errors = Errors::none, .starts = 1};
  if (!problem.nonlinear.empty()) {
    // A single climb often takes a coefficient in an exponent to where it no longer matters, and
    // only a finished one can tell.
    quick.starts.reset();
    quick.optimizer.convergence = OptimizerOptions().convergence;
  }
  const Maximum best = find_maximum(objective, quick, unused).best;
  if (!best.point.valid() || !best.limits.empty() || best.separation) return problem.start;
  Vector natural = best.point.natural;
  for (const int p : best.diverging) natural[p] = problem.start[p];
  return natural;
}

std::vector<Vector> spread_starts(const Problem& problem, int& evaluations) {
  const Pooled pooled = problem.pooled(problem);
  Objective alike(pooled.problem);
  const std::vector<Vector> starts = pooled.spread_out(rough_estimates(alike));
  evaluations += alike.evaluations;
  return starts.empty() ? std::vector{problem.start} : starts;
}

Search find_maximum(Objective& objective, const MaximumLikelihood& options, Random& random) {
  const Problem& problem = objective.problem();
  const bool may_move = !options.optimizer.plain_bfgs && options.optimizer.max_iterations > 0;
  if (may_move && problem.pooled) {
    std::vector<Vector> starts = spread_starts(problem, objective.evaluations);
    if (options.starts == 1) starts.resize(1);
    if (starts.size() > 1 && !is_exact(problem)) starts = most_promising(objective, starts);
    return search_from(objective, starts, options, random);
  }
  std::vector<Vector> starts = may_move ? problem.better_starts(problem) : std::vector<Vector>();
  const auto value_at = [&](const Vector& natural) {
    return problem.likelihood->evaluate(natural, Want::values, {Effort::rough}).value;
  };
  // A two-step estimate can be far off in a small sample.
  if (starts.empty() ||
      (problem.nonlinear.empty() && !(value_at(starts[0]) > value_at(problem.start))))
    starts = {problem.start};
  return search_from(objective, starts, options, random);
}

Search find_maximum_from(Objective& objective, const Vector& natural,
                         const MaximumLikelihood& options, Random& random) {
  return search_from(objective, {clear_of_edges(objective.problem(), natural)}, options, random);
}

std::vector<double> lower_values(const Problem& problem, const Search& search) {
  const double tolerance = is_exact(problem) ? 10 * same_maximum : same_simulated_maximum;
  std::vector<double> lower = search.values;
  std::erase_if(lower, [&](double value) { return value > search.best.point.value - tolerance; });
  return lower;
}

}  // namespace covlab
