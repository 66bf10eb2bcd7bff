#include "estimation/likelihood/bfgs.hpp"

#include <ceres/gradient_problem.h>
#include <ceres/gradient_problem_solver.h>
#include <glog/logging.h>

#include <exception>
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

}  // namespace

BfgsSummary run_bfgs(Objective& objective, const ThetaPoint& start, const BfgsOptions& options) {
  static std::once_flag silenced;
  std::call_once(silenced, [] { FLAGS_minloglevel = google::GLOG_FATAL; });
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
  ceres::Solve(settings, ceres::GradientProblem(new Function(search, size)), z.data(), &verdict);
  if (search.failure) std::rethrow_exception(search.failure);
  return search.summary;
}

}  // namespace covlab
