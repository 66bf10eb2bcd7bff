// The square root of a covariance that is symmetric, in given units. Where the matrix is nearly
// singular, a small change of it turns the columns of a Cholesky factor a long way. Every person's
// normals would have to turn with them, which takes a chain hundreds of trajectories.
#pragma once

#include "linalg/matrix.hpp"

namespace covlab::bayes {

class SymmetricRoot {
 public:
  SymmetricRoot(const Matrix& factor, const Vector& units);

  /// Not finite where the covariance is singular.
  [[nodiscard]] Matrix matrix() const;
  /// From slopes by matrix() to those by the factor.
  [[nodiscard]] Matrix to_factor(const Matrix& slopes) const;

 private:
  Vector units_;
  Matrix scaled_;     // the factor, in the units
  Eigensystem root_;  // of the root, in the units
};

}  // namespace covlab::bayes
