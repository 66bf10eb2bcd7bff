#include "optimise/least_squares.hpp"

#include <ceres/cost_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <exception>

#include "optimise/trust_region.hpp"

namespace covlab::optimise {
namespace {

class Squares : public ceres::CostFunction {
 public:
  Squares(const std::function<Residuals(const Vector&)>& function, const Vector& start,
          std::exception_ptr& failure)
      : function_(function), failure_(failure) {
    set_num_residuals(static_cast<int>(function(start).values.size()));
    mutable_parameter_block_sizes()->push_back(static_cast<int>(start.size()));
  }

  bool Evaluate(const double* const* x, double* residuals, double** jacobians) const override try {
    if (failure_) return false;
    const Index size = parameter_block_sizes()[0];
    const auto [values, jacobian] = function_(Eigen::Map<const Vector>(x[0], size));
    if (!std::isfinite(values.squaredNorm() + jacobian.squaredNorm())) return false;
    Eigen::Map<Vector>(residuals, values.size()) = values;
    if (jacobians != nullptr)
      Eigen::Map<Matrix>(jacobians[0], size, values.size()) = jacobian.transpose();
    return true;
  } catch (...) {  // nothing may be thrown through Ceres
    failure_ = std::current_exception();
    return false;
  }

 private:
  const std::function<Residuals(const Vector&)>& function_;
  std::exception_ptr& failure_;
};

}  // namespace

Vector minimise_squares(const std::function<Residuals(const Vector&)>& residuals, Vector start,
                        double least_step, Counts* counts) {
  std::exception_ptr failure;
  ceres::Problem problem;
  problem.AddResidualBlock(new Squares(residuals, start, failure), nullptr, start.data());
  ceres::Solver::Options settings;
  settings.linear_solver_type = ceres::DENSE_QR;
  settings.max_num_iterations = tuning.most_squares_steps;
  settings.function_tolerance = tuning.least_squares_gain;
  settings.gradient_tolerance = 0;
  settings.parameter_tolerance = least_step;
  settings.logging_type = ceres::SILENT;
  silence_ceres();
  ceres::Solver::Summary summary;
  ceres::Solve(settings, &problem, &summary);
  if (failure) std::rethrow_exception(failure);
  if (counts != nullptr) {
    const int steps = std::max(0, summary.num_successful_steps - 1);  // Ceres counts the start
    counts->iterations += steps;
    counts->ceres_iterations += steps;
  }
  return start;
}

}  // namespace covlab::optimise
