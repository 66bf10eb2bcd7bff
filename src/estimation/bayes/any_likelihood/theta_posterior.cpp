#include "estimation/bayes/any_likelihood/theta_posterior.hpp"

#include <utility>

#include "optimise/quasi_newton.hpp"
#include "optimise/region.hpp"

namespace covlab::bayes {
namespace {

// The chains start this many times as far apart as draws would be, so that R-hat can tell.
constexpr double dispersion = 1.5;

class WhitenedTarget : public Target {
 public:
  WhitenedTarget(ThetaPosterior& posterior, const optimise::Domain& domain, Vector mode,
                 Matrix factor)
      : posterior_(posterior), domain_(domain), mode_(std::move(mode)), factor_(std::move(factor)) {
    first_factor.setIdentity(mode_.size(), mode_.size());
  }

  Vector start(Random& random, Record& /*record*/) override {
    Vector slopes;
    const double least = evaluate(Vector::Zero(mode_.size()), slopes) -
                         4 * dispersion * dispersion * static_cast<double>(mode_.size());
    Vector z = Vector::NullaryExpr(mode_.size(), [&] { return dispersion * random.normal(); });
    while (!(evaluate(z, slopes) > least) && !z.isZero()) z /= 2;
    return z;
  }

  double evaluate(const Vector& z, Vector& slopes) override {
    const optimise::Point point = posterior_.at(mode_ + factor_.lazyProduct(z), false);
    if (point.valid()) slopes = factor_.transpose().lazyProduct(point.gradient);
    return point.value;
  }

  Vector keep(const Vector& z, Record& /*record*/) override {
    return domain_.image(mode_ + factor_.lazyProduct(z)).natural;
  }

 private:
  ThetaPosterior& posterior_;
  const optimise::Domain& domain_;
  Vector mode_;
  Matrix factor_;
};

}  // namespace

optimise::Point ThetaPosterior::at(const Vector& theta, bool with_opg) {
  const optimise::Domain& domain = problem_.domain;
  if (!theta.allFinite()) return {theta};
  const Transform::Image image = domain.image(theta);
  if (!image.failure.empty() || !image.released.empty() || !image.natural.allFinite())
    return {theta};
  const Evaluation found =
      problem_.likelihood->evaluate(image.natural, with_opg ? Want::opg : Want::gradient, rule);
  if (!std::isfinite(found.value)) return {theta};
  optimise::Point point{theta, found.value, image.jacobian.transpose().lazyProduct(found.gradient)};
  point.value += domain.log_jacobian(theta, point.gradient);
  if (!point.valid() || !point.gradient.allFinite()) return {theta};
  if (!with_opg) return point;
  point.opg = congruent(found.opg, image.jacobian);
  // Where a map saturates the data say nothing, and the Jacobian has a curvature of about 1.
  for (Index k = 0; k < theta.size(); ++k)
    point.opg(k, k) += domain.coordinates()[k].step < infinity ? 1 : 0;
  return point;
}

optimise::Point ThetaPosterior::mode_from(const Vector& natural) {
  optimise::Domain plain(Names(problem_.domain.dimension()));
  plain.parameterize();
  const Vector start =
      problem_.domain.theta(clear_of_edges(problem_.domain, natural, problem_.start));
  const optimise::ThetaPoint end = approach(*this, plain, start, {.tolerance = 0.01}).point;
  return at(end.at.valid() ? end.at.natural : start, true);
}

std::unique_ptr<Target> ThetaPosterior::target(const Vector& mode, const Matrix& factor) {
  return std::make_unique<WhitenedTarget>(*this, problem_.domain, mode, factor);
}

}  // namespace covlab::bayes
