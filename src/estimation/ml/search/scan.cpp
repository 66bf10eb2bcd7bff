#include "estimation/ml/search/scan.hpp"

#include <algorithm>

#include "estimation/ml/search/tuning.hpp"
#include "optimise/newton.hpp"
#include "optimise/region.hpp"

namespace covlab {
namespace {

using Kind = Parameter::Kind;

/// Those that have limits and the largest standard errors, or that have none since they are at one.
std::vector<int> poorly_determined(const Problem& problem, const Maximum& maximum) {
  const Matrix basis = maximum.basis(optimise::tuning.no_curvature);
  std::multimap<double, int, std::greater<>> by_error;
  for (int p = 0; p < problem.parameters.size(); ++p) {
    const Parameter& parameter = problem.parameters[p];
    const bool is_bounded = parameter.kind == Kind::correlation || parameter.kind == Kind::share ||
                            parameter.kind == Kind::dependence;
    if (parameter.fixed || parameter.follows >= 0 || !(is_bounded || parameter.limits().any()) ||
        contains(problem.unimodal, p))
      continue;
    double error =
        basis.row(p).norm() /
        (is_bounded ? search_tuning.poor_correlation
                    : search_tuning.poor_scale * parameter.limits().unit(maximum.point.natural[p]));
    for (const Limit& limit : maximum.limits) {
      if (contains(limit.parameters, p) && (is_bounded || limit.parameters.size() == 1)) error += 1;
    }
    if (error >= 1) by_error.emplace(error, p);
  }
  std::vector<int> found;
  for (const auto& [error, p] : by_error) {
    if (found.size() < search_tuning.most_scanned) found.push_back(p);
  }
  return found;
}

/// Whether the step takes a matrix that is nearly singular nearer still.
bool deepens_edge(const Problem& problem, const Vector& from, const Vector& to) {
  const std::vector<CorrelatedGroup>& groups = problem.parameters.correlated;
  return std::any_of(groups.begin(), groups.end(), [&](const CorrelatedGroup& group) {
    const double before = smallest_eigenvalue(group.correlation_at(from));
    return before < optimise::tuning.near_edge &&
           smallest_eigenvalue(group.correlation_at(to)) < before;
  });
}

/// Toward one of the parameter's limits. A share takes from the others of its set, or gives to
/// them.
Vector stride_from(const Problem& problem, const Vector& natural, int p, double side,
                   double stride) {
  Vector direction = side * Vector::Unit(natural.size(), p);
  for (std::vector<int> others : problem.parameters.share_sets) {
    if (std::erase(others, p) == 0) continue;
    std::erase_if(others, [&](int other) { return problem.parameters[other].fixed.has_value(); });
    direction(others) = -side * natural(others) / natural(others).sum();
  }
  problem.parameters.follow(direction);
  const optimise::Region region(problem.domain, natural);
  const double length = region.room(natural, direction, stride);
  return region.moved(
      natural,
      direction *
          (length < infinity ? length : 2 * problem.parameters[p].limits().unit(natural[p])));
}

optimise::Result roughly_best(const Problem& problem, LogLikelihood& criterion, const Point& from,
                              int held, double tolerance) {
  return newton(criterion, problem.domain, from,
                {.tolerance = tolerance,
                 .max_iterations = search_tuning.rough_iterations,
                 .is_rough = true,
                 .held = held});
}

/// The highest point of each stretch on that side along which the likelihood rises again. The scan
/// ends where it passes the maximum.
std::vector<Point> scan(const Problem& problem, LogLikelihood& criterion, const Maximum& maximum,
                        Point point, int p, double side) {
  const double variance = maximum.basis(optimise::tuning.no_curvature).row(p).squaredNorm();
  const bool is_from_maximum = point.natural == maximum.point.natural;
  std::vector<Point> tops;
  bool was_rising = false;
  int steps = 0;
  for (const double stride : search_tuning.strides) {
    const Vector natural = stride_from(problem, point.natural, p, side, stride);
    const bool is_first = point.natural == maximum.point.natural;
    if (natural[p] == point.natural[p] ||
        (is_first && deepens_edge(problem, point.natural, natural)))
      break;
    const Point moved = criterion.at(natural, true);
    if (!moved.valid()) break;
    const double distance = natural[p] - maximum.point.natural[p];
    const double foretold = is_from_maximum && variance > 0 && !problem.parameters[p].limits().any()
                                ? distance * distance / (2 * variance)
                                : 0;
    const double tolerance =
        std::max(search_tuning.rough_decrement,
                 search_tuning.rough_share * std::min(foretold, maximum.point.value - moved.value));
    const optimise::Result best = roughly_best(problem, criterion, moved, p, tolerance);
    const bool has_turned = best.decrement < tolerance && side * best.point.gradient[p] > 0 &&
                            problem.parameters[p].kind != Kind::share;
    const bool is_rising = has_turned || best.point.value > point.value;
    if (is_rising && !was_rising) tops.push_back(best.point);
    if (is_rising && best.point.value > tops.back().value) tops.back() = best.point;
    was_rising = is_rising;
    const double depth = maximum.point.value - best.point.value;
    const bool is_promising =
        contains(problem.multimodal, p) &&
        depth < std::min(search_tuning.much_shallower * foretold,
                         search_tuning.deep_for_each * problem.sample.observations());
    if (depth < 0 || (!(depth < search_tuning.deep_valley) && !is_promising)) break;
    if (++steps == search_tuning.usual_strides && problem.parameters[p].kind != Kind::correlation)
      break;
    point = best.point;
  }
  return tops;
}

}  // namespace

std::vector<Point> other_basins(const Problem& problem, LogLikelihood& criterion,
                                const Maximum& maximum) {
  std::vector<int> parameters;
  for (const int p : problem.multimodal) add_once(parameters, problem.parameters.leader(p));
  // Shallow basins cannot be told apart through an approximation's error.
  if (problem.likelihood->is_exact()) {
    for (const int p : poorly_determined(problem, maximum)) add_once(parameters, p);
  }
  std::vector<Point> found;
  for (const int p : parameters) {
    const bool is_at_edge =
        std::any_of(maximum.limits.begin(), maximum.limits.end(),
                    [&](const Limit& limit) { return contains(limit.parameters, p); });
    // From an edge the way back is long, so that scan goes on from the start instead.
    Point from = maximum.point;
    if (is_at_edge) {
      from = criterion.at(problem.start, true);
      if (!from.valid()) continue;
      from = roughly_best(problem, criterion, from, p, search_tuning.rough_decrement).point;
    }
    for (const double side : {1.0, -1.0}) {
      if (is_at_edge && side * (maximum.point.natural[p] - problem.start[p]) > 0) continue;
      found = joined(std::move(found), scan(problem, criterion, maximum, from, p, side));
    }
  }
  return found;
}

}  // namespace covlab
