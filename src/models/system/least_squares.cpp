#include "models/system/least_squares.hpp"

#include <cmath>

#include "covlab/covlab.hpp"

namespace covlab::systems {
namespace {

/// The coefficients of each target on the columns, which may be collinear.
Matrix regress(const Matrix& columns, const Matrix& targets) {
  // As a share of each column's length. So little changes nothing else.
  constexpr double ridge = 1e-10;
  const Vector damping = ridge * columns.colwise().norm();
  Matrix rows(columns.rows() + columns.cols(), columns.cols());
  rows << columns, Matrix((damping.array() > 0).select(damping, 1).matrix().asDiagonal());
  Matrix padded = Matrix::Zero(rows.rows(), targets.cols());
  padded.topRows(targets.rows()) = targets;
  return columns.cols() == 0 ? Matrix(0, targets.cols()) : least_squares(rows, padded);
}

}  // namespace

LeastSquares::LeastSquares(const Predictor& formula, const Vector& response, const Vector& weights,
                           std::vector<int> linear, std::vector<int> nonlinear)
    : formula_(formula),
      response_((weights.array() > 0).select(response, 0)),
      roots_(weights.cwiseSqrt()),
      linear_(std::move(linear)),
      nonlinear_(std::move(nonlinear)),
      all_(joined(linear_, nonlinear_)) {}

optimise::Residuals LeastSquares::residuals_at(const Vector& natural) const {
  check_interrupt();
  const auto [value, jacobian] = formula_.at(natural);
  std::vector<int> columns;
  for (const int p : all_) columns.push_back(index_of(jacobian->parameters, p));
  return {roots_.cwiseProduct(value - response_),
          roots_.asDiagonal() * jacobian->values(Eigen::indexing::all, columns)};
}

Candidate LeastSquares::at(const Vector& natural) const {
  const auto [residuals, slopes] = residuals_at(natural);
  if (!std::isfinite(residuals.squaredNorm() + slopes.squaredNorm())) return {natural};
  return {natural, -residuals.squaredNorm()};
}

Candidate LeastSquares::projected(Vector natural) const {
  natural(linear_).setZero();
  const auto [residuals, slopes] = residuals_at(natural);
  natural(linear_) = regress(slopes.leftCols(std::ssize(linear_)), -residuals);
  return at(natural);
}

Candidate LeastSquares::descend(Vector natural) const {
  const auto residuals = [&](const Vector& x) {
    natural(all_) = x;
    return residuals_at(natural);
  };
  natural(all_) = optimise::minimise_squares(residuals, natural(all_));
  return at(natural);
}

Candidate LeastSquares::descend_projected(Vector natural) const {
  const auto residuals = [&](const Vector& x) {
    natural(nonlinear_) = x;
    const auto [values, slopes] = residuals_at(projected(natural).natural);
    const Matrix of_linear = slopes.leftCols(std::ssize(linear_));
    const Matrix of_others = slopes.rightCols(x.size());
    return optimise::Residuals{values,
                               of_others - product(of_linear, regress(of_linear, of_others))};
  };
  natural(nonlinear_) = optimise::minimise_squares(residuals, natural(nonlinear_));
  return projected(natural);
}

}  // namespace covlab::systems
