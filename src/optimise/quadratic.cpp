#include "optimise/quadratic.hpp"

#include "base/text.hpp"
#include "optimise/options.hpp"

namespace covlab::optimise {
namespace {

/// Conjugate directions, if the matrix is large and has no flat one.
std::optional<Eigensystem> factorised(const Matrix& curvature) {
  const auto factor =
      curvature.rows() > tuning.many_parameters ? cholesky_factor(curvature) : std::nullopt;
  if (!factor) return {};
  const Matrix inverse = inverse_of_lower(*factor).transpose();
  // The trace of the inverse bounds its largest eigenvalue, and the power method approaches it.
  if (!(inverse.squaredNorm() * tuning.flat_curvature < 1)) return {};
  Vector flattest = inverse.rowwise().norm();
  for (int round = 0; round < 10; ++round)
    flattest = product(inverse, product(flattest.normalized().transpose(), inverse).transpose());
  const double least = 1 / flattest.norm();
  return Eigensystem{Vector::Constant(curvature.rows(), least), inverse * std::sqrt(least)};
}

}  // namespace

Quadratic::Quadratic(const Matrix& curvature, const Vector& gradient,
                     const std::vector<int>& held) {
  const std::vector<int> free = integers_except(gradient.size(), held);
  const Matrix part = submatrix(curvature, free);
  std::optional<Eigensystem> system = factorised(part);
  if (!system) system = eigensystem(part);
  directions.setZero(gradient.size(), std::ssize(free));
  directions(free, Eigen::indexing::all) = system->vectors;
  curvatures = system->values;
  slopes = product(gradient.transpose(), directions).transpose();
}

Eigen::ArrayXd Quadratic::sizes() const { return curvatures.array().abs() + tuning.no_curvature; }

double Quadratic::decrement() const { return (slopes.array().square() / sizes()).sum(); }

double Quadratic::variance(const Vector& a) const {
  const Vector along = product(a.transpose(), directions).transpose();
  return (along.array().square() / sizes()).sum();
}

Matrix unit_steps(Matrix metric, const Vector& values) {
  for (Index k = 0; k < metric.rows(); ++k) {
    if (metric(k, k) > 0 && metric.row(k).allFinite()) continue;
    metric.row(k).setZero();
    metric.col(k).setZero();
    metric(k, k) = 1 / std::max(1.0, values[k] * values[k]);
  }
  metric.diagonal() *= 1 + tuning.metric_ridge;
  return whiten(metric, 0).factor;
}

}  // namespace covlab::optimise
