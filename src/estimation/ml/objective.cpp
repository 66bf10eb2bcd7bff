#include "estimation/ml/objective.hpp"

namespace covlab {

Point Objective::at(const Vector& natural, Want want) {
  const bool is_known = last_.valid() && !rule.moves_people && last_.rule.people == rule.people &&
                        last_.rule.effort == rule.effort &&
                        (want != Want::opg || last_.opg.size() > 0);
  if (is_known && last_.natural == natural) return last_;
  ++evaluations;
  if (!natural.allFinite()) return {natural};
  Evaluation found = problem_.likelihood->evaluate(natural, want, rule);
  if (!std::isfinite(found.value) || !found.gradient.allFinite() || !found.opg.allFinite())
    return {natural};
  rule = found.rule;
  Point point{natural, found.value, std::move(found.gradient), std::move(found.opg), rule};
  if (rule.people) last_ = point;
  return point;
}

ThetaPoint Objective::at_theta(const Vector& theta, Want want) {
  const Transform::Image image = problem_.transform.map(theta);
  ThetaPoint point{
      .theta = theta, .at = {image.natural}, .released = image.released, .failure = image.failure};
  if (!image.failure.empty()) {
    ++infeasible;
    return point;
  }
  if (!image.released.empty()) {
    ++releases;
    if (!may_release) return point;
  }
  point.at = at(image.natural, want);
  if (!point.valid()) return point;
  point.gradient = product(image.jacobian.transpose(), point.at.gradient);
  if (want == Want::opg)
    point.opg = congruent(point.at.opg, image.jacobian);
  if (!point.gradient.allFinite() || !point.opg.allFinite()) point.at.value = missing;
  return point;
}

}  // namespace covlab
