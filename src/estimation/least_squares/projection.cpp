#include "estimation/least_squares/projection.hpp"

#include <cmath>

namespace covlab::regression {
namespace {

// What rounding leaves of a column that the others span, as a share of its length.
constexpr double spanned = 1e-11;

}  // namespace

/// Gram and Schmidt's method, done twice for each column, which keeps all the digits.
Matrix orthonormal(const Matrix& columns, const Vector& weights) {
  Matrix basis(columns.rows(), columns.cols());
  Index rank = 0;
  const auto length = [&](const Vector& column) {
    return std::sqrt(weights.dot(column.cwiseAbs2()));
  };
  for (Index k = 0; k < columns.cols(); ++k) {
    Vector left = columns.col(k);
    for (Index j = 0; j < 2 * rank; ++j)
      left -= basis.col(j % rank) * weights.dot(basis.col(j % rank).cwiseProduct(left));
    if (length(left) > spanned * length(columns.col(k))) basis.col(rank++) = left / length(left);
  }
  return basis.leftCols(rank);
}

std::optional<Projection> Projection::fit(const Vector& y, const Matrix& design,
                                          const Matrix& instruments, const Vector& weights) {
  if (design.cols() == 0) return Projection{design, {}, {}, y};
  Matrix basis = orthonormal(instruments, weights);
  if (basis.cols() > design.cols())
    basis = orthonormal(product(basis, cross_product(basis, weights, design)), weights);
  if (basis.cols() < design.cols()) return {};
  // With as many instruments as columns, the basis is rotated so that Q'WX is triangular.
  const Matrix rotation =
      orthonormal(cross_product(basis, weights, design), Vector::Ones(basis.cols()));
  if (rotation.cols() < design.cols()) return {};
  basis = product(basis, rotation);
  const Matrix response = inverse_of_lower(cross_product(design, weights, basis)).transpose();
  const Vector coefficients = product(response, cross_product(basis, weights, y));
  return Projection{basis, response, coefficients, y - product(design, coefficients)};
}

Matrix beside(const Matrix& left, const Matrix& right) {
  Matrix both(left.rows(), left.cols() + right.cols());
  both.leftCols(left.cols()) = left;
  both.rightCols(right.cols()) = right;
  return both;
}

}  // namespace covlab::regression
