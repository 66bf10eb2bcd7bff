// Eigen's dense types, and the decompositions that covlab needs, compiled once.
#pragma once

#include <Eigen/Core>
#include <limits>
#include <optional>
#include <vector>

namespace covlab {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// The position of the pair i ≠ j in the order (0,1), (0,2), (1,2), (0,3), ...
constexpr int pair_index(int i, int j) { return i > j ? i * (i - 1) / 2 + j : j * (j - 1) / 2 + i; }
constexpr int pair_count(int size) { return size * (size - 1) / 2; }
/// The position of (i, j), or of (j, i), in a lower triangle stored by rows with its diagonal.
constexpr Index triangle_index(Index i, Index j) {
  return i >= j ? i * (i + 1) / 2 + j : triangle_index(j, i);
}
constexpr Index triangle_size(Index size) { return size * (size + 1) / 2; }

Vector to_vector(const std::vector<double>& values);
/// The rows and columns `at` of a square matrix.
Matrix submatrix(const Matrix& matrix, const std::vector<int>& at);
Matrix product(const Matrix& a, const Matrix& b);
/// A'SA.
Matrix congruent(const Matrix& symmetric, const Matrix& a);
/// Σ wᵢ xᵢxᵢ' over the rows xᵢ.
Matrix outer_product(const Matrix& rows, const Vector& weights);
/// A'WB, for diagonal W.
Matrix cross_product(const Matrix& a, const Vector& weights, const Matrix& b);

/// The lower Cholesky factor; nothing unless the matrix is positive definite.
std::optional<Matrix> cholesky_factor(const Matrix& symmetric);
Matrix inverse_of_lower(const Matrix& lower);

/// The square upper triangular R with R'R = A'A. It keeps the digits that forming A'A would lose.
Matrix triangular_factor(const Matrix& rows);

/// The upper triangular W with W'(A'A)W = I, for A of full column rank.
Matrix whitening_of_rows(const Matrix& rows);

/// The X that minimises |AX - B|, for A of full column rank.
Matrix least_squares(const Matrix& a, const Matrix& b);
/// The solution of Ax = b for any square A.
Vector solve(const Matrix& a, const Vector& b);
double smallest_eigenvalue(const Matrix& symmetric);

struct Eigensystem {
  Vector values;   ///< in increasing order
  Matrix vectors;  ///< a column for each
};
Eigensystem eigensystem(const Matrix& symmetric);

/// An orthonormal basis of the directions that are orthogonal to all these columns.
Matrix orthogonal_complement(Matrix columns);

/// A generalised inverse of a symmetric matrix, judged after scaling it to a unit diagonal so that
/// units of measurement do not matter.
struct Whitening {
  Matrix factor;                  ///< W with W'AW = I, over the directions where A is positive
  std::vector<int> undetermined;  ///< the coordinates that take part in the other directions

  [[nodiscard]] Matrix inverse() const;
};
Whitening whiten(const Matrix& symmetric, double tolerance = 1e-11);

}  // namespace covlab
