// A model bound to one data set as the method of moments sees it.
#pragma once

#include "models/problem.hpp"

namespace covlab {

/// Moments that are one residual times each of some instruments. Any other moment is a residual by
/// itself, with the instrument 1.
struct MomentBlock {
  std::function<RowValues(const Vector& natural)> residual;  ///< with its slopes
  Matrix instruments{};                                      ///< a column for each moment
  std::vector<int> positions{};                              ///< of those among all the moments
};

struct Moments {
  /// Its likelihood is minus the sum of the rows' squared moments. That serves only to find a start
  /// and to name a row that has no value.
  Problem problem;
  Names names{};
  std::vector<MomentBlock> blocks{};
  /// The moments of each list of instruments that the user wrote as such.
  std::vector<std::vector<int>> lists{};

  /// Each row's moments.
  [[nodiscard]] Matrix rows_at(const Vector& natural) const;
  /// A row for each moment: its weighted sum, and then that sum's slopes by the natural parameters.
  [[nodiscard]] Matrix sums_at(const Vector& natural, const Vector& weights) const;
};

}  // namespace covlab
