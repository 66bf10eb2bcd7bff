// Columns such as year and year² are so nearly collinear that sums of their products lose most of
// their digits. A likelihood is then written in other coefficients γ, whose columns are what is
// left of the user's after the earlier ones. The user's coefficients are β = Tγ, and where those
// are random, their covariance is TΩT'.
#pragma once

#include <vector>

#include "parameters/parameters.hpp"

namespace covlab {

struct Recentring {
  /// An entry of T off its unit diagonal.
  struct Entry {
    int row, column;
    double value;
  };

  /// β, from natural parameters that hold γ.
  [[nodiscard]] Vector stated(const Vector& natural) const;
  /// The way back.
  [[nodiscard]] Vector natural(const Vector& stated) const;
  /// T, for the first so many parameters.
  [[nodiscard]] Matrix matrix(Index size) const;
  /// Of stated().
  [[nodiscard]] Matrix jacobian(const Vector& natural) const;
  /// The group whose covariance has that standard deviation, if T changes it; or else null.
  [[nodiscard]] const CorrelatedGroup* changing(int sd) const;

  std::vector<Entry> entries;
  std::vector<CorrelatedGroup> groups{};  ///< of the random coefficients that T mixes
};

}  // namespace covlab
