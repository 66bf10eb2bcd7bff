// Many small matrices at once. Each row of a Matrix holds one lower triangle, in the order of
// triangle_index(), or one vector; so every step runs down whole columns.
#pragma once

#include "linalg/matrix.hpp"

namespace covlab {

/// The symmetric matrix of that size whose lower triangle this is, by triangle_index().
Matrix from_triangle(const Vector& triangle, Index size);
/// The identity in every row.
Matrix unit_triangles(Index rows, Index size);
/// The Cholesky factors of symmetric matrices. A pivot below `least`, or missing, counts as that.
Matrix factor_triangles(Matrix symmetric, Index size, double least);
/// Symmetric matrices with each eigenvalue below `least` raised to it. One with a missing element
/// becomes `least` times the identity.
Matrix raise_eigenvalues(Matrix symmetric, Index size, double least);
/// Positive semidefinite matrices near these symmetric ones, and the same where they are so
/// already. It costs no more than a Cholesky factor, and does not depend on the variables' units.
Matrix semidefinite_triangles(Matrix symmetric, Index size);
Matrix invert_triangles(const Matrix& lower, Index size);
/// LL', or with `transposed` L'L.
Matrix square_triangles(const Matrix& lower, Index size, bool transposed);
/// Adds Lx to `out`, or with `transposed` L'x.
void add_triangle_products(const Matrix& lower, const Matrix& x, bool transposed, Matrix& out);
/// The logarithm of each determinant.
Vector log_determinants(const Matrix& lower, Index size);

}  // namespace covlab
