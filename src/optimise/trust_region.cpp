// Ceres minimises |r|²/2. With s the model's slopes, m its positive curvatures and C the cost that
// is left, it is given
//
//   r = (-s/√m, √(2C - Σ s²/m))        ∂r/∂y = diag(√m) above a row of zeros
//
// so that its cost is C and its model of the fall in C is s'y - Σ m·y²/2. At a trial point it gets
// C less the gain. Ceres chooses the step, judges it, and sets the radius.
#include "optimise/trust_region.hpp"

#include <ceres/cost_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>
#if defined(COVLAB_CERES_HAS_ABSEIL)
#include <absl/log/globals.h>
#elif defined(COVLAB_CERES_HAS_GLOG)
#include <glog/logging.h>
#endif

#include <exception>
#include <mutex>
#include <numeric>

namespace covlab::optimise {
namespace {

// A solve's first cost, as a multiple of the decrement. Any that keeps the root real would do.
constexpr double headroom = 1e3;

class TrustRegion : public ceres::CostFunction, public ceres::IterationCallback {
 public:
  TrustRegion(Surface& surface, double radius, const Options& options, Counts& counts)
      : surface_(surface),
        model_(surface.model()),
        radius_(radius),
        most_refusals_(options.is_noisy ? tuning.most_noisy_refusals : tuning.most_refusals),
        counts_(counts) {}

  bool run() {
    while (model_ != nullptr && model_->decrement() > 0) {
      solve();
      if (failure_) std::rethrow_exception(failure_);
      if (model_ != nullptr && (fits_solve() || has_stalled())) return false;
    }
    return model_ == nullptr;
  }

  /// Ceres asks for derivatives at its first point, and at each one that it accepts.
  bool Evaluate(const double* const* parameters, double* residuals,
                double** jacobians) const override {
    auto& self = const_cast<TrustRegion&>(*this);
    const Vector step = Eigen::Map<const Vector>(parameters[0], origin_.size()) - origin_;
    Eigen::Map<Vector> r(residuals, num_residuals());
    r.setZero();
    try {
      if (jacobians == nullptr) return self.try_step(step, r[0]);
      if (!step.isZero(0)) self.accept(parameters[0], step.norm());
      describe(r, jacobians[0]);
      return true;
    } catch (...) {  // nothing may be thrown through Ceres
      self.failure_ = std::current_exception();
      return false;
    }
  }

  ceres::CallbackReturnType operator()(const ceres::IterationSummary& iteration) override {
    radius_ = iteration.trust_region_radius;
    const bool goes_on = !failure_ && model_ != nullptr && fits_solve() && !has_stalled();
    return goes_on ? ceres::SOLVER_CONTINUE : ceres::SOLVER_TERMINATE_SUCCESSFULLY;
  }

 private:
  void solve() {
    cost_ = headroom * model_->decrement();
    origin_.setZero(model_->directions.rows());
    set_num_residuals(static_cast<int>(origin_.size()) + 1);
    mutable_parameter_block_sizes()->assign(1, static_cast<int>(origin_.size()));
    Vector position = origin_;
    ceres::Problem::Options borrowed;
    borrowed.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
    ceres::Problem problem(borrowed);
    problem.AddResidualBlock(this, nullptr, position.data());

    ceres::Solver::Options settings;
    settings.trust_region_strategy_type = ceres::DOGLEG;
    settings.linear_solver_type = ceres::DENSE_NORMAL_CHOLESKY;
    // These make the region a ball in y.
    settings.jacobi_scaling = false;
    settings.min_lm_diagonal = settings.max_lm_diagonal = 1;
    settings.initial_trust_region_radius = radius_;
    // Ceres calls a stall convergence too, so the surface alone says when to stop.
    settings.function_tolerance = settings.gradient_tolerance = settings.parameter_tolerance = 0;
    settings.max_num_iterations = std::numeric_limits<int>::max();
    settings.logging_type = ceres::SILENT;
    settings.callbacks.push_back(this);
    silence_ceres();
    ceres::Solver::Summary summary;
    ceres::Solve(settings, &problem, &summary);
  }

  /// Whether the cost that is left can hold the model, and is not so large that a gain would be
  /// lost in its rounding. Otherwise a new solve begins.
  [[nodiscard]] bool fits_solve() const {
    return cost_ > model_->decrement() && cost_ < std::pow(headroom, 3) * model_->decrement();
  }

  [[nodiscard]] bool has_stalled() const {
    const auto gained_under = [&](int steps, double amount) {
      return std::ssize(gains_) >= steps &&
             std::accumulate(gains_.end() - steps, gains_.end(), 0.0) < amount;
    };
    return refusals_ >= most_refusals_ || gained_under(tuning.idle_steps, surface_.noise()) ||
           gained_under(tuning.crawling_steps, tuning.near_enough);
  }

  bool try_step(const Vector& step, double& residual) {
    // Ceres only halves its radius after a refusal, and may then propose the same step again.
    if (step.norm() * tuning.retreat > refused_length_) return false;
    refused_length_ = step.norm();
    ++refusals_;
    gain_ = surface_.try_step(step.head(model_->slopes.size()));
    residual = std::sqrt(2 * std::max(cost_ - gain_, 0.0));
    return std::isfinite(gain_);
  }

  void accept(const double* position, double length) {
    origin_ = Eigen::Map<const Vector>(position, origin_.size());
    radius_ = std::max(radius_, length);
    cost_ = std::max(cost_ - gain_, 0.0);
    gains_.push_back(gain_);
    refused_length_ = infinity;
    refusals_ = 0;
    ++counts_.iterations;
    ++counts_.ceres_iterations;
    surface_.accept();
    model_ = surface_.model();
  }

  void describe(Eigen::Map<Vector>& r, double* jacobian) const {
    const Index size = origin_.size();
    Eigen::Map<Matrix> transposed(jacobian, size, size + 1);
    transposed.setIdentity();
    if (model_ == nullptr) return;
    // Along a flat direction Newton's step is so long that the dogleg would neglect all the others.
    const Eigen::ArrayXd roots = model_->sizes().max(model_->slopes.array().abs() / radius_).sqrt();
    transposed.diagonal().head(roots.size()) = roots;
    r.head(roots.size()) = -model_->slopes.array() / roots;
    r[size] = std::sqrt(std::max(2 * cost_ - r.squaredNorm(), 0.0));
  }

  Surface& surface_;
  const Quadratic* model_;
  double radius_;
  int most_refusals_;
  Counts& counts_;
  Vector origin_;  // Ceres's position at the surface's point; only a step from there has a meaning
  double cost_ = 0;
  double gain_ = missing;  // of the last step tried
  double refused_length_ = infinity;
  int refusals_ = 0;
  std::vector<double> gains_;
  std::exception_ptr failure_;
};

}  // namespace

bool ascend(Surface& surface, double radius, const Options& options, Counts& counts) {
  return TrustRegion(surface, radius, options, counts).run();
}

double gain_between(const Criterion& criterion, const Point& from, const Point& to) {
  const double by_values = to.value - from.value;
  if (!(std::abs(by_values) < tuning.slight_gain)) return by_values;
  const double by_slopes = (from.gradient + to.gradient).dot(to.natural - from.natural) / 2;
  const double margin = tuning.noise_margin * criterion.noise(from.value);
  return std::abs(by_slopes - by_values) < margin ? by_slopes : by_values;
}

void silence_ceres() {
  static std::once_flag silenced;
  std::call_once(silenced, [] {
#if defined(COVLAB_CERES_HAS_ABSEIL)
    absl::SetMinLogLevel(absl::LogSeverityAtLeast::kFatal);
#elif defined(COVLAB_CERES_HAS_GLOG)
    FLAGS_minloglevel = google::GLOG_FATAL;
#endif
  });
}

}  // namespace covlab::optimise
