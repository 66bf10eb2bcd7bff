#include "estimation/bayes/hmc/root.hpp"

namespace covlab::bayes {

SymmetricRoot::SymmetricRoot(const Matrix& factor, const Vector& units)
    : units_(units),
      scaled_(units.cwiseInverse().asDiagonal() * factor),
      root_(eigensystem(product(scaled_, scaled_.transpose()))) {
  root_.values = root_.values.cwiseSqrt();
}

Matrix SymmetricRoot::matrix() const {
  return units_.asDiagonal() *
         product(root_.vectors * root_.values.asDiagonal(), root_.vectors.transpose());
}

// With B² = X, a change of X is B dB + dB B, which is diagonal in B's eigenvectors.
Matrix SymmetricRoot::to_factor(const Matrix& slopes) const {
  const Matrix own = units_.asDiagonal() * slopes;
  const Matrix sums = root_.values.replicate(1, units_.size());
  const Matrix turned =
      congruent(own + own.transpose(), root_.vectors).cwiseQuotient(sums + sums.transpose());
  return units_.cwiseInverse().asDiagonal() *
         product(congruent(turned, root_.vectors.transpose()), scaled_);
}

}  // namespace covlab::bayes
