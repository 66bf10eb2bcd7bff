// Weighted least squares on a basis of instruments, in orthonormal coordinates.
#pragma once

#include "linalg/matrix.hpp"

namespace covlab::regression {

/// Columns Q with Q'WQ = I that span the given ones. Those that the earlier ones span are skipped.
Matrix orthonormal(const Matrix& columns, const Vector& weights);

/// The solution b of Q'W(y - Xb) = 0, where Q is an orthonormal basis of X's projection on the
/// instruments. A change m in that sum moves b by `response`·m.
struct Projection {
  /// Nothing when the projected columns are collinear.
  static std::optional<Projection> fit(const Vector& y, const Matrix& design,
                                       const Matrix& instruments, const Vector& weights);

  Matrix basis;
  Matrix response;
  Vector coefficients;
  Vector residuals;
};

/// Side by side.
Matrix beside(const Matrix& left, const Matrix& right);

}  // namespace covlab::regression
