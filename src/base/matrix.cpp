#include "base/matrix.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include "base/columns.hpp"

namespace covlab {

Vector to_vector(const std::vector<double>& values) {
  return Eigen::Map<const Vector>(values.data(), std::ssize(values));
}

Matrix submatrix(const Matrix& matrix, const std::vector<int>& at) { return matrix(at, at); }

Matrix product(const Matrix& a, const Matrix& b) {
  if (a.rows() < 32 || a.cols() > 16) return a * b;
  Matrix result = Matrix::Zero(a.rows(), b.cols());
  for (Index j = 0; j < b.cols(); ++j)
    add_combination(a.data(), a.rows(), a.cols(), b.data() + j * b.rows(), result.col(j).data());
  return result;
}

Matrix congruent(const Matrix& symmetric, const Matrix& a) {
  return product(a.transpose(), product(symmetric, a));
}

Matrix outer_product(const Matrix& rows, const Vector& weights) {
  Matrix sum = Matrix::Zero(rows.cols(), rows.cols());
  for (Index j = 0; j < rows.cols(); ++j) {
    const double* own = rows.data() + j * rows.rows();
    weighted_dots(own, rows.rows(), rows.cols() - j, own, weights.data(), &sum(j, j));
  }
  return sum.selfadjointView<Eigen::Lower>();
}

Matrix cross_product(const Matrix& a, const Vector& weights, const Matrix& b) {
  Matrix result(a.cols(), b.cols());
  for (Index j = 0; j < b.cols(); ++j) {
    weighted_dots(a.data(), a.rows(), a.cols(), b.col(j).data(), weights.data(),
                  result.col(j).data());
  }
  return result;
}

std::optional<Matrix> cholesky_factor(const Matrix& symmetric) {
  if (symmetric.size() == 0) return symmetric;
  const Eigen::LLT<Matrix> decomposition(symmetric);
  if (decomposition.info() != Eigen::Success || !decomposition.matrixLLT().allFinite()) return {};
  return Matrix(decomposition.matrixL());
}

Matrix inverse_of_lower(const Matrix& lower) {
  if (lower.size() == 0) return lower;
  return lower.triangularView<Eigen::Lower>().solve(Matrix::Identity(lower.rows(), lower.cols()));
}

Vector solve(const Matrix& a, const Vector& b) { return a.partialPivLu().solve(b); }

double smallest_eigenvalue(const Matrix& symmetric) {
  return Eigen::SelfAdjointEigenSolver<Matrix>(symmetric, Eigen::EigenvaluesOnly).eigenvalues()[0];
}

Matrix without_negative_part(const Matrix& symmetric) {
  if (cholesky_factor(symmetric)) return symmetric;
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  return outer_product(solver.eigenvectors().transpose(), solver.eigenvalues().cwiseMax(0));
}

Matrix Whitening::inverse() const { return product(factor, factor.transpose()); }

Whitening whiten(const Matrix& symmetric, double tolerance) {
  const Index size = symmetric.rows();
  if (size == 0) return {};
  const Vector scale = symmetric.diagonal().unaryExpr(
      [](double entry) { return std::abs(entry) > 1e-300 ? 1 / std::sqrt(std::abs(entry)) : 0.0; });
  const Matrix scaled = scale.asDiagonal() * symmetric * scale.asDiagonal();
  // The trace of the inverse bounds its largest eigenvalue, which settles the usual case cheaply.
  if (const auto factor = cholesky_factor(scaled)) {
    const Matrix inverse = inverse_of_lower(*factor);
    if (inverse.squaredNorm() * tolerance < 1)
      return {scale.asDiagonal() * inverse.transpose(), {}};
  }
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(scaled);
  const Index rank = (solver.eigenvalues().array() > tolerance).count();
  Whitening result;
  result.factor = scale.asDiagonal() * solver.eigenvectors().rightCols(rank) *
                  solver.eigenvalues().tail(rank).cwiseSqrt().cwiseInverse().asDiagonal();
  for (int i = 0; i < size; ++i) {
    const double share = solver.eigenvectors().row(i).head(size - rank).squaredNorm();
    if (!(share < 1e-6)) result.undetermined.push_back(i);
  }
  return result;
}

}  // namespace covlab
