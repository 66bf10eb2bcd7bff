#include "optimise/quasi_newton.hpp"

#include "optimise/trust_region.hpp"

namespace covlab::optimise {
namespace {

/// S, such that a step S·z in θ is large when |z| is 1. A coordinate of a bounded function has its
/// own unit, and the others take theirs from the mean B of one observation.
Matrix scale_of(const Domain& domain, const ThetaPoint& point, double observations) {
  Matrix scale = Matrix::Zero(domain.dimension(), domain.dimension());
  std::vector<int> unbounded;
  for (int k = 0; k < domain.dimension(); ++k) {
    const Coordinate& coordinate = domain.coordinates()[k];
    if (coordinate.step == infinity) unbounded.push_back(k);
    scale(k, k) = coordinate.step;
    if (!coordinate.has_own_unit)
      scale(k, k) = std::fmin(coordinate.step, std::sqrt(observations / point.opg(k, k)));
  }
  scale(unbounded, unbounded) =
      unit_steps(submatrix(point.opg, unbounded) / observations, point.theta(unbounded));
  return scale;
}

/// BFGS, damped so that the matrix stays positive definite (Powell 1978).
void update(Matrix& curvature, const Vector& step, Vector fall) {
  const Vector expected = product(curvature, step);
  const double before = step.dot(expected);
  if (!(before > 0)) return;
  if (const double found = step.dot(fall); found < tuning.powell_damping * before) {
    const double share = (1 - tuning.powell_damping) * before / (before - found);
    fall = share * fall + (1 - share) * expected;
  }
  curvature += product(fall, fall.transpose() / step.dot(fall)) -
               product(expected, expected.transpose() / before);
}

class QuasiNewton : public Surface {
 public:
  QuasiNewton(Criterion& criterion, const Domain& domain, ThetaPoint start, const Options& options,
              double near, bool may_release)
      : criterion_(criterion),
        domain_(domain),
        options_(options),
        near_(near),
        may_release_(may_release),
        here_(std::move(start)),
        scale_(scale_of(domain, here_, criterion.observations())),
        curvature_(congruent(here_.opg, scale_)) {}

  Approach run() {
    ascend(*this, tuning.theta_radius, options_, criterion_.counts);
    if (!here_.released.empty()) here_ = at_theta(criterion_, domain_, here_.theta, true);
    return {here_, model_ ? model_->decrement() : infinity};
  }

  const Quadratic* model() override {
    const std::vector<int> held = pressed_on_limits();
    model_.emplace(curvature_, product(scale_.transpose(), here_.gradient), held);
    const double decrement = model_->decrement();
    if (decrement < options_.tolerance || steps_ >= options_.max_iterations) return nullptr;
    // A point with a released correlation exists only in θ, and Newton's method cannot use noise.
    const bool may_hand_over = here_.released.empty() && !options_.is_noisy;
    return may_hand_over && (decrement < near_ || !held.empty() || is_hard()) ? nullptr : &*model_;
  }

  double try_step(const Vector& y) override {
    step_ = product(model_->directions, y);
    const Vector change = product(scale_, step_);
    const double share = share_within_steps(domain_, change, 1);
    step_ *= share;
    const bool renews = model_->decrement() > tuning.bfgs_from && steps_ < tuning.bfgs_after;
    trial_ = at_theta(criterion_, domain_, domain_.within_limits(here_.theta + share * change),
                      renews, may_release_);
    return gain_between(criterion_, here_.at, trial_.at);
  }

  void accept() override {
    if (trial_.opg.size() > 0) {
      curvature_ = congruent(trial_.opg, scale_);
    } else {
      update(curvature_, step_, product(scale_.transpose(), here_.gradient - trial_.gradient));
    }
    here_ = std::move(trial_);
    ++steps_;
  }

  [[nodiscard]] double noise() const override { return criterion_.noise(here_.at.value); }

 private:
  [[nodiscard]] std::vector<int> pressed_on_limits() const {
    std::vector<int> found;
    for (int k = 0; k < domain_.dimension(); ++k) {
      const Coordinate& coordinate = domain_.coordinates()[k];
      if (here_.theta[k] == (here_.gradient[k] > 0 ? coordinate.upper : coordinate.lower))
        found.push_back(k);
    }
    return found;
  }

  [[nodiscard]] bool is_hard() const {
    // Near a singular matrix the ridge of a likelihood is too curved in θ for straight steps.
    const auto is_nearly_singular = [&](const Covariance& covariance) {
      const auto size = static_cast<int>(covariance.sd.size());
      return smallest_eigenvalue(correlation_matrix(here_.at.natural(covariance.correlation),
                                                    size)) < tuning.nearly_singular;
    };
    // A Hessian by differences costs two evaluations for each parameter.
    const Index allowance =
        (criterion_.has_hessian() ? 1 : tuning.steps_by_differences) * domain_.dimension();
    return steps_ > tuning.slow_steps + allowance ||
           std::ranges::any_of(domain_.covariances, is_nearly_singular);
  }

  Criterion& criterion_;
  const Domain& domain_;
  const Options& options_;
  double near_;
  bool may_release_;
  ThetaPoint here_;
  ThetaPoint trial_;
  Matrix scale_;
  Matrix curvature_;  // by z
  Vector step_;       // the z that led to the trial
  std::optional<Quadratic> model_;
  int steps_ = 0;
};

}  // namespace

Approach approach(Criterion& criterion, const Domain& domain, const Vector& natural,
                  const Options& options, double near, bool may_release) {
  ThetaPoint start = at_theta(criterion, domain, domain.theta(natural), true);
  if (!start.at.valid()) return {start};
  return QuasiNewton(criterion, domain, std::move(start), options, near, may_release).run();
}

}  // namespace covlab::optimise
