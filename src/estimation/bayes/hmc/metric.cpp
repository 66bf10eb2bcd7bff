#include "estimation/bayes/hmc/metric.hpp"

namespace covlab::bayes {
namespace {

/// About so many of a trajectory's points are independent.
constexpr double points_a_trajectory = 3;

Matrix power_of(const Matrix& symmetric, double power) {
  const auto [values, vectors] = eigensystem(symmetric);
  return product(vectors * values.array().pow(power).matrix().asDiagonal(), vectors.transpose());
}

/// Towards its diagonal, as far as the points are few.
Matrix shrunk(const Matrix& covariance, const Vector& scales, double points) {
  const double doubt =
      std::min(1.0, std::pow((static_cast<double>(scales.size()) + 5) / points, 2));
  const Matrix scaled = scales.asDiagonal() * covariance * scales.asDiagonal();
  Matrix result = (1 - doubt) * scaled;
  result.diagonal() = scaled.diagonal();
  return result;
}

}  // namespace

Metric::Metric(Index size) : products_(Matrix::Zero(1 + 2 * size, 1 + 2 * size)) {}

void Metric::pass(const Vector& position, const Vector& slopes) {
  if (origin_.size() == 0) origin_ = position;
  passed_.emplace_back(products_.rows()) << 1, position - origin_, slopes;
}

void Metric::end_trajectory(double weight) {
  Matrix rows(passed_.size(), products_.cols());
  for (Index k = 0; k < rows.rows(); ++k) rows.row(k) = passed_[k];
  passed_.clear();
  if (!(weight > 0)) return;
  products_ +=
      outer_product(rows, Vector::Constant(rows.rows(), weight / static_cast<double>(rows.rows())));
  trajectories_ += weight;
}

std::optional<Matrix> Metric::factor() const {
  const Index size = origin_.size();
  if (trajectories_ < 4 || size == 0) return {};
  const Vector means = products_.col(0) / trajectories_;
  const Matrix covariance = products_ / trajectories_ - means.lazyProduct(means.transpose());
  const Matrix of_positions = covariance.block(1, 1, size, size);
  const Matrix curvature = covariance.bottomRightCorner(size, size);
  const Vector scales =
      of_positions.diagonal().cwiseQuotient(curvature.diagonal()).array().pow(0.25);
  if (!scales.allFinite() || !(scales.minCoeff() > 0)) return {};
  const double points = points_a_trajectory * trajectories_;
  const Matrix stiffness = shrunk(curvature, scales, points);
  const Matrix middle =
      congruent(shrunk(of_positions, scales.cwiseInverse(), points), power_of(stiffness, 0.5));
  const Matrix result =
      scales.asDiagonal() * product(power_of(stiffness, -0.5), power_of(middle, 0.25));
  return result.allFinite() ? std::optional(result) : std::nullopt;
}

}  // namespace covlab::bayes
