// Columns such as year and year² are so nearly collinear that sums of their products lose most of
// their digits. A likelihood is then written in other coefficients γ, whose columns are what is
// left of the user's after the earlier ones. The user's coefficients are β = Tγ.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"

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
  [[nodiscard]] Matrix matrix(Index size) const;

  std::vector<Entry> entries;
};

}  // namespace covlab
