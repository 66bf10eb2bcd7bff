#include "estimation/likelihood/objective.hpp"

namespace covlab {

Point Objective::at(const Vector& theta, Want want) {
  Point point{theta, problem_.transform.map(theta)};
  if (!point.image.failure.empty()) {
    ++infeasible;
    return point;
  }
  if (!point.image.released.empty()) {
    ++releases;
    if (!may_release) return point;
  }
  ++evaluations;
  if (!point.image.natural.allFinite()) return point;
  const Evaluation natural = problem_.likelihood->evaluate(point.image.natural, want, rule);
  if (!std::isfinite(natural.value) || !natural.gradient.allFinite()) return point;
  point.rule = rule = natural.rule;
  point.gradient = product(point.image.jacobian.transpose(), natural.gradient);
  if (want == Want::information)
    point.information = congruent(natural.information, point.image.jacobian);
  if (point.gradient.allFinite() && point.information.allFinite()) point.value = natural.value;
  return point;
}

}  // namespace covlab
