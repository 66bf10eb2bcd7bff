#include "estimation/ml/quadratic.hpp"

#include <cmath>

#include "base/text.hpp"

namespace covlab {
namespace {

// Up to this size eigenvectors cost little beside an evaluation of the likelihood.
constexpr Index small = 100;

/// Conjugate directions, if the matrix is large and has no flat one.
std::optional<Eigensystem> factorised(const Matrix& curvature) {
  const auto factor = curvature.rows() > small ? cholesky_factor(curvature) : std::nullopt;
  if (!factor) return {};
  const Matrix inverse = inverse_of_lower(*factor).transpose();
  // The trace of the inverse bounds its largest eigenvalue, and the power method approaches it.
  if (!(inverse.squaredNorm() * flat_curvature < 1)) return {};
  Vector flattest = inverse.rowwise().norm();
  for (int round = 0; round < 10; ++round)
    flattest = product(inverse, product(flattest.normalized().transpose(), inverse).transpose());
  const double least = 1 / flattest.norm();
  return Eigensystem{Vector::Constant(curvature.rows(), least), inverse * std::sqrt(least)};
}

Eigen::ArrayXd sizes_of(const Vector& curvatures) {
  return curvatures.array().abs() + no_curvature;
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

double Quadratic::criterion() const {
  return (slopes.array().square() / sizes_of(curvatures)).sum();
}

/// Newton's method on the reciprocal of the length, which is nearly linear in the damping (Moré and
/// Sorensen 1983).
Vector Quadratic::step(double radius) const {
  Eigen::ArrayXd sizes = sizes_of(curvatures);
  Vector y = slopes.array() / sizes;
  for (int round = 0; round < 50 && y.norm() > 1.01 * radius; ++round) {
    sizes += (y.norm() / radius - 1) * y.squaredNorm() / (y.array().square() / sizes).sum();
    y = slopes.array() / sizes;
  }
  return y;
}

Vector Quadratic::answer(const Vector& other, double radius) const {
  return other.array() / sizes_of(curvatures).max(other.norm() / radius);
}

double Quadratic::gain(const Vector& y) const {
  return slopes.dot(y) - curvatures.dot(y.cwiseAbs2()) / 2;
}

double Quadratic::variance(const Vector& a) const {
  const Vector along = product(a.transpose(), directions).transpose();
  return (along.array().square() / sizes_of(curvatures)).sum();
}

}  // namespace covlab
