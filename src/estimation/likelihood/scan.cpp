#include "estimation/likelihood/scan.hpp"

#include <algorithm>

#include "estimation/likelihood/newton.hpp"

namespace covlab {
namespace {

using Kind = Parameter::Kind;

// A parameter is poorly determined when its standard error is above this: as it stands for a
// correlation or a share, and as a share of its value for one that is positive.
constexpr double poor_correlation = 0.15;
constexpr double poor_scale = 0.3;
constexpr std::size_t most_poor = 4;
// Each step goes this share of the way to the limit, so the last is within 0.1% of it.
constexpr double stride = 0.68;
constexpr int most_steps = 6;
// A scan gives up in a valley this deep: in all, and for each observation where several maxima are
// common. Mroz's wage equation has one of 0.01 before the higher of its two maxima.
constexpr double deep_valley = 5;
constexpr double deep_for_each = 0.03;
// Each point is only roughly at its best, so a rise must be larger than this.
constexpr double rough = 0.01;
constexpr int rough_iterations = 12;

/// Those that have limits and the largest standard errors, or that have none since they are at one.
std::vector<int> poorly_determined(const Problem& problem, const Maximum& maximum) {
  const Matrix basis = maximum.basis(no_curvature);
  std::multimap<double, int, std::greater<>> by_error;
  for (int p = 0; p < problem.parameters.size(); ++p) {
    const Parameter& parameter = problem.parameters[p];
    const bool is_bounded = parameter.kind == Kind::correlation || parameter.kind == Kind::share ||
                            parameter.kind == Kind::dependence;
    if (parameter.fixed || !(is_bounded || parameter.is_positive())) continue;
    double error = basis.row(p).norm() /
                   (is_bounded ? poor_correlation : poor_scale * maximum.point.natural[p]);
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

/// Toward one of the parameter's limits. A share takes from the others of its set, or gives to
/// them.
Vector stride_from(const Problem& problem, const Vector& natural, int p, double side) {
  Vector direction = side * Vector::Unit(natural.size(), p);
  for (std::vector<int> others : problem.parameters.share_sets) {
    if (std::erase(others, p) == 0) continue;
    std::erase_if(others, [&](int other) { return problem.parameters[other].fixed.has_value(); });
    direction(others) = -side * natural(others) / natural(others).sum();
  }
  const Region region(problem, natural);
  const double length = region.room(natural, direction, stride);
  return region.moved(
      natural, direction * (length < infinity ? length : natural[p] * stride / (1 - stride)));
}

/// The first point on that side at which the likelihood rises again, or else an invalid one.
Point scan(Objective& objective, Point point, int p, double side, double lowest) {
  for (int step = 0; step < most_steps; ++step) {
    const Vector natural = stride_from(objective.problem(), point.natural, p, side);
    const Point moved = objective.at(natural, Want::information);
    if (natural[p] == point.natural[p] || !moved.valid()) break;
    const Maximum best =
        Newton(
            objective, moved,
            {.tolerance = rough, .max_iterations = rough_iterations, .held = p, .is_rough = true})
            .run();
    if (best.point.value > point.value - rough) return best.point;
    if (!(best.point.value > lowest)) break;
    const bool has_turned = best.criterion < rough && side * best.point.gradient[p] > 0;
    if (has_turned && objective.problem().parameters[p].kind != Kind::share) return best.point;
    point = best.point;
  }
  return {};
}

}  // namespace

std::vector<Point> other_basins(Objective& objective, const Maximum& maximum, const Vector& start) {
  const Problem& problem = objective.problem();
  std::vector<int> parameters = problem.multimodal;
  for (const int p : poorly_determined(problem, maximum)) add_once(parameters, p);
  std::vector<Point> found;
  for (const int p : parameters) {
    const double depth = contains(problem.multimodal, p)
                             ? std::max(deep_valley, deep_for_each * problem.sample.observations())
                             : deep_valley;
    const bool is_at_edge =
        std::any_of(maximum.limits.begin(), maximum.limits.end(),
                    [&](const Limit& limit) { return contains(limit.parameters, p); });
    // From an edge the way back is long, so that scan goes on from the start instead.
    Point from = maximum.point;
    if (is_at_edge) {
      from = objective.at(start, Want::information);
      if (!from.valid()) continue;
      from =
          Newton(
              objective, from,
              {.tolerance = rough, .max_iterations = rough_iterations, .held = p, .is_rough = true})
              .run()
              .point;
    }
    for (const double side : {1.0, -1.0}) {
      if (is_at_edge && side * (maximum.point.natural[p] - start[p]) > 0) continue;
      const Point point = scan(objective, from, p, side, maximum.point.value - depth);
      if (point.valid()) found.push_back(point);
    }
  }
  return found;
}

}  // namespace covlab
