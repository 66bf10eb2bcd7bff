#include "linalg/matrix.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>
#include <algorithm>

#include "linalg/columns.hpp"

namespace covlab {

namespace {

// Beyond this size the vector kernels are used for whole matrices. A model never simulates more
// errors, so their draws do not depend on the processor.
constexpr Index large = 64;
// They also pay for a tall, thin matrix.
constexpr Index least_tall_rows = 32;
constexpr Index most_thin_columns = 16;

/// By panels of rows that stay in the cache. Zeros of `b` cost nothing.
Matrix large_product(const Matrix& a, const Matrix& b) {
  constexpr Index panel_rows = 96;
  Matrix result(a.rows(), b.cols());
  for (Index first = 0; first < a.rows(); first += panel_rows) {
    const Matrix panel = a.middleRows(first, std::min(panel_rows, a.rows() - first));
    for (Index j = 0; j < b.cols(); ++j) {
      double* out = result.col(j).segment(first, panel.rows()).setZero().data();
      add_combination(panel.data(), panel.rows(), panel.cols(), b.col(j).data(), out);
    }
  }
  return result;
}

}  // namespace

Vector to_vector(const std::vector<double>& values) {
  return Eigen::Map<const Vector>(values.data(), std::ssize(values));
}

Matrix submatrix(const Matrix& matrix, const std::vector<int>& at) { return matrix(at, at); }

Matrix product(const Matrix& a, const Matrix& b) {
  if (std::min({a.rows(), a.cols(), b.cols()}) > large) return large_product(a, b);
  if (a.rows() < least_tall_rows || a.cols() > most_thin_columns) return a * b;
  Matrix result = Matrix::Zero(a.rows(), b.cols());
  for (Index j = 0; j < b.cols(); ++j)
    add_combination(a.data(), a.rows(), a.cols(), b.data() + j * b.rows(), result.col(j).data());
  return result;
}

Matrix congruent(const Matrix& symmetric, const Matrix& a) {
  if (a.cols() > large) return product(product(symmetric, a).transpose(), a).transpose();
  return product(a.transpose(), product(symmetric, a));
}

Matrix outer_product(const Matrix& rows, const Vector& weights) {
  std::vector<const double*> columns(rows.cols());
  for (Index j = 0; j < rows.cols(); ++j) columns[j] = rows.data() + j * rows.rows();
  Matrix sum = Matrix::Zero(rows.cols(), rows.cols());
  add_weighted_squares(columns, rows.rows(), weights.data(), sum.data());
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
  const Index size = lower.rows();
  if (size == 0) return lower;
  if (size <= 2 * large)
    return lower.triangularView<Eigen::Lower>().solve(Matrix::Identity(size, size));
  const Index top = size / 2;
  const Index rest = size - top;
  Matrix inverse = Matrix::Zero(size, size);
  inverse.topLeftCorner(top, top) = inverse_of_lower(lower.topLeftCorner(top, top));
  inverse.bottomRightCorner(rest, rest) = inverse_of_lower(lower.bottomRightCorner(rest, rest));
  inverse.bottomLeftCorner(rest, top) =
      -product(inverse.bottomRightCorner(rest, rest),
               product(lower.bottomLeftCorner(rest, top), inverse.topLeftCorner(top, top)));
  return inverse;
}

Matrix triangular_factor(const Matrix& rows) {
  Matrix factor = Matrix::Zero(rows.cols(), rows.cols());
  if (rows.size() == 0) return factor;
  const Index count = std::min(rows.rows(), rows.cols());
  factor.topRows(count) =
      Eigen::HouseholderQR<Matrix>(rows).matrixQR().topRows(count).triangularView<Eigen::Upper>();
  return factor;
}

Matrix least_squares(const Matrix& a, const Matrix& b) {
  const Index count = a.cols();
  Matrix augmented(a.rows(), count + b.cols());
  augmented << a, b;
  const Matrix factor = triangular_factor(augmented);
  return factor.topLeftCorner(count, count)
      .triangularView<Eigen::Upper>()
      .solve(Matrix(factor.topRightCorner(count, b.cols())));
}

Vector solve(const Matrix& a, const Vector& b) { return a.partialPivLu().solve(b); }

double smallest_eigenvalue(const Matrix& symmetric) {
  return Eigen::SelfAdjointEigenSolver<Matrix>(symmetric, Eigen::EigenvaluesOnly).eigenvalues()[0];
}

Eigensystem eigensystem(const Matrix& symmetric) {
  if (symmetric.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Matrix orthogonal_complement(Matrix columns) {
  constexpr double negligible = 1e-12;
  for (auto column : columns.colwise()) column.normalize();
  const auto [values, vectors] = eigensystem(product(columns, columns.transpose()));
  return vectors.leftCols((values.array() < negligible).count());
}

Matrix whitening_of_rows(const Matrix& rows) {
  // Up to this variance inflation, forming A'A loses nothing that matters.
  constexpr double well_conditioned = 1e8;
  const Matrix products = outer_product(rows, Vector::Ones(rows.rows()));
  if (const auto factor = cholesky_factor(products)) {
    Matrix whitening = inverse_of_lower(*factor).transpose();
    if (whitening.rowwise().squaredNorm().dot(products.diagonal()) < well_conditioned)
      return whitening;
  }
  return inverse_of_lower(triangular_factor(rows).transpose()).transpose();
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
