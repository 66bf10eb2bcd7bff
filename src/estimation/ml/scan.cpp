#include "estimation/ml/scan.hpp"

#include <algorithm>
#include <array>

#include "estimation/ml/newton.hpp"
#include "estimation/ml/search.hpp"

namespace covlab {
namespace {

using Kind = Parameter::Kind;

// A parameter is poorly determined when its standard error is above this: as it stands for a
// correlation or a share, and as a share of its value for one that is positive.
constexpr double poor_correlation = 0.15;
constexpr double poor_scale = 0.3;
constexpr std::size_t most_poor = 4;
// The share of the way to its limit that each step of a scan goes.
constexpr std::array strides{0.68, 0.68, 0.75, 0.9, 0.9, 0.9, 0.9};
// Only a correlation can make rows certain, and so have a spike at the very edge. Other parameters
// take this many steps.
constexpr int usual_steps = 3;
// A maximum this near to a singular matrix is as good as at that edge, and is not scanned toward
// it.
constexpr double beside_edge = 1e-2;
// A scan gives up in a valley this deep. Where several maxima are common it goes on down to a depth
// for each observation, if the valley is much shallower than the curvature at the maximum foretold.
constexpr double deep_valley = 5;
constexpr double deep_for_each = 0.03;
constexpr double much_shallower = 0.5;
// Each point is only roughly at its best: to this much, or to this share of the foretold depth.
constexpr double rough = 0.004;
constexpr double rough_share = 0.03;
constexpr int rough_iterations = 12;

/// Those that have limits and the largest standard errors, or that have none since they are at one.
std::vector<int> poorly_determined(const Problem& problem, const Maximum& maximum) {
  const Matrix basis = maximum.basis(no_curvature);
  std::multimap<double, int, std::greater<>> by_error;
  for (int p = 0; p < problem.parameters.size(); ++p) {
    const Parameter& parameter = problem.parameters[p];
    const bool is_bounded = parameter.kind == Kind::correlation || parameter.kind == Kind::share ||
                            parameter.kind == Kind::dependence;
    if (parameter.fixed || parameter.follows >= 0 || !(is_bounded || parameter.limits().any()) ||
        contains(problem.unimodal, p))
      continue;
    double error = basis.row(p).norm() /
                   (is_bounded ? poor_correlation
                               : poor_scale * parameter.limits().unit(maximum.point.natural[p]));
    for (const Limit& limit : maximum.limits) {
      if (contains(limit.parameters, p) && (is_bounded || limit.parameters.size() == 1)) error += 1;
    }
    if (error >= 1) by_error.emplace(error, p);
  }
  std::vector<int> found;
  for (const auto& [error, p] : by_error) {
    if (found.size() < most_poor) found.push_back(p);
  }
  return found;
}

/// Whether the step takes a matrix that is nearly singular nearer still.
bool deepens_edge(const Problem& problem, const Vector& from, const Vector& to) {
  const std::vector<CorrelatedGroup>& groups = problem.parameters.correlated;
  return std::any_of(groups.begin(), groups.end(), [&](const CorrelatedGroup& group) {
    const double before = smallest_eigenvalue(group.correlation_at(from));
    return before < beside_edge && smallest_eigenvalue(group.correlation_at(to)) < before;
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
  const Region region(problem, natural);
  const double length = region.room(natural, direction, stride);
  return region.moved(
      natural,
      direction *
          (length < infinity ? length : 2 * problem.parameters[p].limits().unit(natural[p])));
}

Maximum roughly_best(Objective& objective, const Point& from, int held, double tolerance) {
  return Newton(objective, from,
                {.tolerance = tolerance,
                 .max_iterations = rough_iterations,
                 .held = held,
                 .is_rough = true})
      .run();
}

/// The highest point of each stretch on that side along which the likelihood rises again. The scan
/// ends where it passes the maximum.
std::vector<Point> scan(Objective& objective, const Maximum& maximum, Point point, int p,
                        double side) {
  const Problem& problem = objective.problem();
  const double variance = maximum.basis(no_curvature).row(p).squaredNorm();
  const bool is_from_maximum = point.natural == maximum.point.natural;
  std::vector<Point> tops;
  bool was_rising = false;
  int steps = 0;
  for (const double stride : strides) {
    const Vector natural = stride_from(problem, point.natural, p, side, stride);
    const bool is_first = point.natural == maximum.point.natural;
    if (natural[p] == point.natural[p] ||
        (is_first && deepens_edge(problem, point.natural, natural)))
      break;
    const Point moved = objective.at(natural, Want::opg);
    if (!moved.valid()) break;
    const double distance = natural[p] - maximum.point.natural[p];
    const double foretold = is_from_maximum && variance > 0 && !problem.parameters[p].limits().any()
                                ? distance * distance / (2 * variance)
                                : 0;
    const double tolerance =
        std::max(rough, rough_share * std::min(foretold, maximum.point.value - moved.value));
    const Maximum best = roughly_best(objective, moved, p, tolerance);
    const bool has_turned = best.criterion < tolerance && side * best.point.gradient[p] > 0 &&
                            problem.parameters[p].kind != Kind::share;
    const bool is_rising = has_turned || best.point.value > point.value;
    if (is_rising && !was_rising) tops.push_back(best.point);
    if (is_rising && best.point.value > tops.back().value) tops.back() = best.point;
    was_rising = is_rising;
    const double depth = maximum.point.value - best.point.value;
    const bool is_promising =
        contains(problem.multimodal, p) &&
        depth < std::min(much_shallower * foretold, deep_for_each * problem.sample.observations());
    if (depth < 0 || (!(depth < deep_valley) && !is_promising)) break;
    if (++steps == usual_steps && problem.parameters[p].kind != Kind::correlation) break;
    point = best.point;
  }
  return tops;
}

}  // namespace

std::vector<Point> other_basins(Objective& objective, const Maximum& maximum, const Vector& start) {
  const Problem& problem = objective.problem();
  std::vector<int> parameters;
  for (const int p : problem.multimodal) add_once(parameters, problem.parameters.leader(p));
  // Shallow basins cannot be told apart through an approximation's error.
  if (is_exact(problem)) {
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
      from = objective.at(start, Want::opg);
      if (!from.valid()) continue;
      from = roughly_best(objective, from, p, rough).point;
    }
    for (const double side : {1.0, -1.0}) {
      if (is_at_edge && side * (maximum.point.natural[p] - start[p]) > 0) continue;
      found = joined(std::move(found), scan(objective, maximum, from, p, side));
    }
  }
  return found;
}

}  // namespace covlab
