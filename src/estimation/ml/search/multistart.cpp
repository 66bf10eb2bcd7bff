#include "estimation/ml/search/multistart.hpp"

#include <utility>

#include "estimation/ml/search/diagnosis.hpp"
#include "estimation/ml/search/scan.hpp"
#include "estimation/ml/search/tuning.hpp"
#include "models/heterogeneity/labelling.hpp"
#include "optimise/region.hpp"

namespace covlab {
namespace {

/// A likelihood without bound at some edge does not outrank a proper maximum, which is the
/// consistent estimate.
bool is_better(const Maximum& other, const Maximum& best) {
  if (!other.point.valid() || !best.point.valid()) return other.point.valid();
  if ((other.stop == Stop::unbounded) != (best.stop == Stop::unbounded))
    return best.stop == Stop::unbounded && other.stop == Stop::converged;
  const bool settles = other.stop == Stop::converged && best.stop != Stop::converged;
  return other.point.value > best.point.value + (settles ? -1 : 1) * optimise::tuning.same_maximum;
}

/// Records a local optimisation. True when it is the best so far.
bool add(Search& search, Maximum other) {
  const bool wins = is_better(other, search.best);
  if (wins || other.stop != Stop::unbounded) search.values.push_back(other.point.value);
  if (wins) search.best = std::move(other);
  return wins;
}

void scan_around(LocalSearch& local, Search& search) {
  bool is_new = true;
  for (int round = 0; round < search_tuning.most_scans && std::exchange(is_new, false); ++round) {
    const Maximum& best = search.best;
    if (best.stop != Stop::converged || best.separation || !best.unidentified.empty() ||
        !best.released.empty() || local.problem.likelihood->mixing())
      return;
    local.criterion.rule = best.rule;
    for (const Point& point : other_basins(local.problem, local.criterion, best))
      is_new = add(search, local.from_nearby(point)) || is_new;
  }
}

/// A fixed value gives a construct its sign, and the other parameters may have settled on the
/// other.
void try_mirror_images(LocalSearch& local, Search& search) {
  const Problem& problem = local.problem;
  if (!problem.labelling || !search.best.point.valid()) return;
  const std::size_t count = problem.labelling->mirror_images(search.best.point.natural).size();
  for (std::size_t k = 0; k < count; ++k) {
    const Vector best = search.best.point.natural;
    const std::vector<Vector> images = problem.labelling->mirror_images(best);
    if (k >= images.size() || !problem.domain.fault(images[k]).empty()) continue;
    if (rough_value(problem, images[k]) > rough_value(problem, best) - search_tuning.hopeless_pilot)
      add(search, local.from({clear_of_edges(problem.domain, images[k], problem.start)}));
  }
}

Maximum follow_conventions(LocalSearch& local, Maximum maximum) {
  if (!maximum.point.valid()) return maximum;
  const Problem& problem = local.problem;
  Vector natural = local.labelled(maximum.point);
  if (natural == maximum.point.natural) return maximum;
  problem.domain.follow(natural);
  const auto is_within = [&](double distance, const Point& point) {
    return std::abs(point.value - maximum.point.value) < distance;
  };
  if (problem.likelihood->mixing() || (problem.pooled && !problem.likelihood->is_exact())) {
    // The nodes were planned for the other signs and labels.
    Maximum other =
        local.from({clear_of_edges(problem.domain, natural, problem.start), maximum.iterations});
    return is_within(search_tuning.simulated_noise, other.point) ? other : maximum;
  }
  local.criterion.rule = maximum.rule;
  const Point point = local.criterion.at(natural, true);
  if (!is_within(optimise::tuning.noise_margin * local.criterion.noise(point.value), point))
    return maximum;
  return local.from_nearby(point, maximum.iterations, !maximum.released.empty());
}

Search search_from(LocalSearch& local, const std::vector<StartingPoint>& starts, Random& random) {
  const MaximumLikelihood& options = local.options;
  const optimise::Domain& domain = local.problem.domain;
  Search search{local.from(starts[0]), {}};
  search.values = {search.best.point.value};
  if (options.starts != 1 && options.optimizer.may_be_helped()) {
    for (std::size_t k = 1; k < starts.size(); ++k) add(search, local.from(starts[k]));
    try_mirror_images(local, search);
    scan_around(local, search);
  }
  const FiniteMixture& mixture = local.problem.mixture;
  const bool lacks_em =
      !mixture.parameters.empty() && !mixture.for_em && options.optimizer.may_be_helped();
  for (int start = 1;
       start < options.starts.value_or(lacks_em ? search_tuning.starts_without_em : 1); ++start) {
    const Transform::Image image =
        domain.image(scattered(local.criterion, domain, starts[0].natural, 1, random));
    const bool is_valid = image.failure.empty() && image.released.empty();
    add(search, is_valid ? local.from({image.natural}) : Maximum());
  }
  search.best = follow_conventions(local, search.best);
  return search;
}

/// A pilot from each start of a finite mixture, by EM. Only the best one or two go on, and the
/// values of the others are `left`: infinite for one that ended with the best.
std::vector<StartingPoint> most_promising(const LocalSearch& local,
                                          const std::vector<StartingPoint>& starts,
                                          std::vector<double>& left) {
  Problem distinct = local.problem;
  distinct.likelihood = distinct.mixture.for_em(local.problem);
  LocalSearch em(distinct, local.options, {}, local.criterion.counts);
  const Pilot pilot =
      distinct.likelihood->is_exact() ? search_tuning.exact_pilot : search_tuning.pilot;
  std::multimap<double, StartingPoint, std::greater<>> ends;
  for (const StartingPoint& start : starts) {
    const auto [end, iterations] = em.pilot_from(start, pilot);
    if (end.valid()) ends.insert({end.value, {end.natural, iterations}});
  }
  if (ends.empty()) return starts;
  const double best = ends.begin()->first;
  std::vector<StartingPoint> chosen{ends.extract(ends.begin()).mapped()};
  const auto second = ends.upper_bound(best - pilot.same);
  if (second != ends.end() && second->first >= best - search_tuning.hopeless_pilot)
    chosen.push_back(ends.extract(second).mapped());
  for (const auto& [value, end] : ends) {
    if (distinct.likelihood->is_exact())
      left.push_back(value < best - pilot.same ? value : infinity);
  }
  return chosen;
}

/// The most promising first. Where people differ, they come from the fit in which they do not.
std::vector<Vector> own_starts(const Problem& problem, int max_iterations, Counts& counts) {
  std::vector<Vector> starts;
  if (problem.pooled) {
    const Pooled pooled = problem.pooled(problem);
    starts = pooled.spread_out(rough_estimates(pooled.problem, max_iterations, counts));
  } else {
    starts = problem.better_starts(problem);
  }
  // A two-step estimate can be far off in a small sample.
  if (starts.empty() || (!problem.pooled && problem.nonlinear.empty() &&
                         !(rough_value(problem, starts[0]) > rough_value(problem, problem.start))))
    return {problem.start};
  return starts;
}

/// Where identification is judged. A formula can be degenerate all around a poor start.
std::vector<Vector> centres_among(const std::vector<Vector>& starts, const Problem& problem) {
  if (problem.pooled) return {starts[0]};
  std::vector<Vector> centres = problem.nonlinear.empty() ? std::vector<Vector>() : starts;
  add_once(centres, problem.start);
  return centres;
}

}  // namespace

Search find_maximum(const Problem& problem, const MaximumLikelihood& options, Random& random,
                    Counts& counts) {
  const int before = counts.iterations;
  const std::vector<Vector> points =
      options.optimizer.may_be_helped()
          ? own_starts(problem, options.optimizer.max_iterations, counts)
          : std::vector{problem.start};
  // A pooled fit that looked at several maxima has taken more steps than lead to this start.
  const int pooled_steps = std::min(counts.iterations - before, search_tuning.pooled_iterations);
  std::vector<StartingPoint> starts;
  for (const Vector& natural : points) starts.push_back({natural, pooled_steps});
  LocalSearch local(problem, options, centres_among(points, problem), counts);
  std::vector<double> left;
  if (problem.mixture.for_em && options.optimizer.may_be_helped()) {
    if (options.starts == 1) starts.resize(1);
    starts = most_promising(local, starts, left);
  }
  // A prior may tell the classes or signs apart, so it also gets a start that has the usual ones.
  if (problem.without_prior && problem.labelling && options.optimizer.may_be_helped()) {
    Problem plain = problem;
    plain.likelihood = std::exchange(plain.without_prior, nullptr);
    const Point usual = find_maximum(plain, options, random, counts).best.point;
    if (usual.valid())
      starts.push_back({clear_of_edges(problem.domain, usual.natural, problem.start)});
  }
  Search search = search_from(local, starts, random);
  for (const double value : left) search.values.push_back(std::min(value, search.best.point.value));
  return search;
}

Search find_maximum_from(const Problem& problem, const Vector& natural,
                         const MaximumLikelihood& options, Random& random) {
  Counts counts;
  const Vector start = clear_of_edges(problem.domain, natural, problem.start);
  LocalSearch local(problem, options, {start, problem.start}, counts);
  return search_from(local, {{start}}, random);
}

Vector rough_estimates(const Problem& problem, int max_iterations, Counts& counts) {
  MaximumLikelihood quick;
  quick.errors = Errors::none;
  quick.optimizer.max_iterations = std::min(max_iterations, search_tuning.pooled_iterations);
  // A single search often takes a coefficient in an exponent to where it no longer matters, and
  // only a finished one can tell.
  if (problem.nonlinear.empty()) {
    quick.starts = 1;
    quick.optimizer.convergence = search_tuning.pooled_decrement;
  }
  Random unused("no random starts");
  const Maximum best = find_maximum(problem, quick, unused, counts).best;
  if (!best.point.valid() || !best.limits.empty() || best.separation) return problem.start;
  Vector natural = best.point.natural;
  for (const int p : best.diverging) natural[p] = problem.start[p];
  return natural;
}

std::vector<int> unidentified_at_starts(const Problem& problem) {
  if (!problem.pooled && problem.nonlinear.empty())
    return unidentified_near(problem, {problem.start});
  Counts counts;
  const std::vector<Vector> starts = own_starts(problem, search_tuning.pooled_iterations, counts);
  return unidentified_near(problem, centres_among(starts, problem));
}

std::vector<double> lower_values(const Problem& problem, const Search& search) {
  const double tolerance = problem.likelihood->is_exact() ? 10 * optimise::tuning.same_maximum
                                                          : search_tuning.simulated_noise;
  std::vector<double> lower = search.values;
  std::erase_if(lower, [&](double value) { return value > search.best.point.value - tolerance; });
  return lower;
}

}  // namespace covlab
