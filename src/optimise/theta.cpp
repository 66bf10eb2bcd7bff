#include "optimise/theta.hpp"

namespace covlab::optimise {

ThetaPoint at_theta(Criterion& criterion, const Domain& domain, const Vector& theta, bool with_opg,
                    bool may_release) {
  const Transform::Image image = domain.image(theta);
  ThetaPoint point{
      .theta = theta, .at = {image.natural}, .released = image.released, .failure = image.failure};
  if (!image.failure.empty()) {
    ++criterion.counts.infeasible;
    return point;
  }
  if (!image.released.empty()) {
    ++criterion.counts.releases;
    if (!may_release) return point;
  }
  point.at = criterion.at(image.natural, with_opg);
  if (!point.at.valid()) return point;
  point.gradient = product(image.jacobian.transpose(), point.at.gradient);
  if (with_opg) point.opg = congruent(point.at.opg, image.jacobian);
  if (!point.gradient.allFinite() || !point.opg.allFinite()) point.at.value = missing;
  return point;
}

double share_within_steps(const Domain& domain, const Vector& change, double steps) {
  double share = 1;
  for (Index k = 0; k < change.size(); ++k)
    share = std::min(share, steps * domain.coordinates()[k].step / std::abs(change[k]));
  return share;
}

}  // namespace covlab::optimise
