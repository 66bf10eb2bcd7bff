#include "estimation/ml/bfgs.hpp"

#include <ceres/gradient_problem.h>
#include <ceres/gradient_problem_solver.h>
#if defined(COVLAB_CERES_HAS_ABSEIL)
#include <absl/log/globals.h>
#elif defined(COVLAB_CERES_HAS_GLOG)
#include <glog/logging.h>
#endif

#include <exception>
#include <memory>
#include <mutex>

namespace covlab {
namespace {

class Progress : public ceres::IterationCallback {
 public:
  Progress(Objective& objective, const ThetaPoint& start, const BfgsOptions& options)
      : summary{start}, objective_(objective), start_(start), options_(options) {}

  bool evaluate(const Vector& z, double* cost, double* gradient) {
    if (failure) return false;
    const Vector theta = start_.theta + product(options_.basis, z);
    if (!(distance(theta) <= options_.reach)) return false;
    ThetaPoint point = start_;
    try {
      if (!z.isZero(0)) point = objective_.at_theta(theta);
    } catch (...) {  // nothing may be thrown through Ceres
      failure = std::current_exception();
      return false;
    }
    if (!point.valid()) return false;
    const Vector slope = product(options_.basis.transpose(), point.gradient) / -options_.cost_scale;
    *cost = -point.value() / options_.cost_scale;
    if (gradient != nullptr) std::copy(slope.begin(), slope.end(), gradient);
    const double gain = point.value() - summary.best.value();
    if (gain > 0 || (gain > -noise_of(point.value()) && slope.norm() < summary.gradient_norm)) {
      summary.best = std::move(point);
      summary.gradient_norm = slope.norm();
    }
    return true;
  }

  ceres::CallbackReturnType operator()(const ceres::IterationSummary& iteration) override {
    summary.iterations = iteration.iteration;
    const bool done = failure || summary.gradient_norm < options_.least_gradient_norm ||
                      distance(summary.best.theta) > options_.reach / 2;
    return done ? ceres::SOLVER_TERMINATE_SUCCESSFULLY : ceres::SOLVER_CONTINUE;
  }

  BfgsSummary summary;
  std::exception_ptr failure;

 private:
  /// From the start, in steps; NaN outside the limits.
  [[nodiscard]] double distance(const Vector& theta) const {
    double farthest = 0;
    for (Index k = 0; k < theta.size(); ++k) {
      const Coordinate& coordinate = objective_.coordinates()[k];
      if (!(theta[k] >= coordinate.lower && theta[k] <= coordinate.upper)) return missing;
      farthest = std::max(farthest, std::abs(theta[k] - start_.theta[k]) / coordinate.step);
    }
    return farthest;
  }

  Objective& objective_;
  const ThetaPoint& start_;
  const BfgsOptions& options_;
};

class Function : public ceres::FirstOrderFunction {
 public:
  Function(Progress& search, int size) : search_(search), size_(size) {}

  bool Evaluate(const double* z, double* cost, double* gradient) const override {
    return search_.evaluate(Eigen::Map<const Vector>(z, size_), cost, gradient);
  }
  [[nodiscard]] int NumParameters() const override { return size_; }

 private:
  Progress& search_;
  int size_;
};

/// Ceres takes a plain pointer up to 2.2, and a unique_ptr after it.
template <typename Problem>
Problem problem_of(std::unique_ptr<ceres::FirstOrderFunction> function) {
  if constexpr (std::is_constructible_v<Problem, decltype(function)>) {
    return Problem(std::move(function));
  } else {
    return Problem(function.release());
  }
}

/// It would warn of each line search that meets the edge of the region.
void silence_ceres() {
#if defined(COVLAB_CERES_HAS_ABSEIL)
  absl::SetMinLogLevel(absl::LogSeverityAtLeast::kFatal);
#elif defined(COVLAB_CERES_HAS_GLOG)
  FLAGS_minloglevel = google::GLOG_FATAL;
#endif
}

}  // namespace

BfgsSummary run_bfgs(Objective& objective, const ThetaPoint& start, const BfgsOptions& options) {
  static std::once_flag silenced;
  std::call_once(silenced, silence_ceres);
  const int size = static_cast<int>(options.basis.cols());
  if (size == 0) return {start};

  Progress search(objective, start, options);
  ceres::GradientProblemSolver::Options settings;
  settings.line_search_direction_type = ceres::BFGS;
  settings.max_num_iterations = options.max_iterations;
  settings.max_num_line_search_step_size_iterations = options.max_line_search_steps;
  settings.gradient_tolerance = options.tolerances.gradient;
  settings.function_tolerance = options.tolerances.function;
  settings.parameter_tolerance = options.tolerances.parameter;
  settings.logging_type = ceres::SILENT;
  settings.callbacks.push_back(&search);
  std::vector<double> z(size, 0.0);
  ceres::GradientProblemSolver::Summary verdict;
  ceres::Solve(settings,
               problem_of<ceres::GradientProblem>(std::make_unique<Function>(search, size)),
               z.data(), &verdict);
  if (search.failure) std::rethrow_exception(search.failure);
  return search.summary;
}

}  // namespace covlab
