#pragma once

#include <vector>

namespace covlab {

/// How the parameters of a group of random coefficients give L, where their deviations are Lz.
/// Usually L is the Cholesky factor of the covariance that their sd and corr make. Both lists hold
/// the positions of standard deviations.
struct FactorForm {
  /// In their groups, the places of sd(i) and corr(i,j) hold L(i,i) and L(i,j) themselves.
  std::vector<int> direct{};
  /// Their columns of L change sign. The covariance is the same, but plain draws are not symmetric.
  std::vector<int> reversed{};

  friend bool operator==(const FactorForm&, const FactorForm&) = default;
};

}  // namespace covlab
