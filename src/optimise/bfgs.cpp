#include "optimise/bfgs.hpp"

#include <ceres/gradient_problem.h>
#include <ceres/gradient_problem_solver.h>

#include <exception>
#include <memory>

#include "optimise/trust_region.hpp"

namespace covlab::optimise {
namespace {

/// Evaluates for Ceres, counts its steps, and keeps the best point that it tries.
struct BfgsSearch : ceres::IterationCallback {
  BfgsSearch(Criterion& function, const Domain& where, const ThetaPoint& first)
      : criterion(function), domain(where), start(first), best(first) {}

  bool evaluate(const Vector& step, double* cost, double* gradient) try {
    const Vector theta = start.theta + step;
    if (failure || domain.within_limits(theta) != theta) return false;
    ThetaPoint point = step.isZero(0) ? start : at_theta(criterion, domain, theta, false);
    if (!point.at.valid()) return false;
    *cost = -point.at.value / criterion.observations();
    if (gradient != nullptr)
      Eigen::Map<Vector>(gradient, step.size()) = point.gradient / -criterion.observations();
    const double gain = point.at.value - best.at.value;
    if (gain > 0 ||
        (gain > -criterion.noise(point.at.value) && point.gradient.norm() < best.gradient.norm()))
      best = std::move(point);
    return true;
  } catch (...) {  // nothing may be thrown through Ceres
    failure = std::current_exception();
    return false;
  }

  ceres::CallbackReturnType operator()(const ceres::IterationSummary& iteration) override {
    if (iteration.iteration > 0) {
      ++criterion.counts.iterations;
      ++criterion.counts.ceres_iterations;
    }
    return failure ? ceres::SOLVER_TERMINATE_SUCCESSFULLY : ceres::SOLVER_CONTINUE;
  }

  Criterion& criterion;
  const Domain& domain;
  const ThetaPoint& start;
  ThetaPoint best;
  std::exception_ptr failure;
};

class BfgsFunction : public ceres::FirstOrderFunction {
 public:
  explicit BfgsFunction(BfgsSearch& search) : search_(search) {}

  bool Evaluate(const double* step, double* cost, double* gradient) const override {
    return search_.evaluate(Eigen::Map<const Vector>(step, NumParameters()), cost, gradient);
  }
  [[nodiscard]] int NumParameters() const override {
    return static_cast<int>(search_.domain.dimension());
  }

 private:
  BfgsSearch& search_;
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

}  // namespace

Approach plain_bfgs(Criterion& criterion, const Domain& domain, const Vector& natural,
                    const BfgsOptions& options) {
  const ThetaPoint start = at_theta(criterion, domain, domain.theta(natural), true);
  if (!start.at.valid() || domain.dimension() == 0) return {start, 0};

  BfgsSearch search(criterion, domain, start);
  ceres::GradientProblemSolver::Options settings;
  settings.line_search_direction_type = ceres::BFGS;
  settings.max_num_iterations = options.max_iterations;
  settings.gradient_tolerance = options.gradient_tolerance;
  settings.function_tolerance = options.function_tolerance;
  settings.parameter_tolerance = options.parameter_tolerance;
  settings.logging_type = ceres::SILENT;
  settings.callbacks.push_back(&search);
  silence_ceres();
  Vector step = Vector::Zero(domain.dimension());
  ceres::GradientProblemSolver::Summary summary;
  ceres::Solve(settings, problem_of<ceres::GradientProblem>(std::make_unique<BfgsFunction>(search)),
               step.data(), &summary);
  if (search.failure) std::rethrow_exception(search.failure);

  ThetaPoint end = at_theta(criterion, domain, search.best.theta, true);
  if (!end.at.valid()) end = start;
  const Vector uphill = product(whiten(end.opg).inverse(), end.gradient);
  const double share = share_within_steps(domain, uphill, tuning.short_way);
  end.failure = domain.image(end.theta + share * uphill).failure;
  return {end, uphill.dot(end.gradient)};
}

}  // namespace covlab::optimise
