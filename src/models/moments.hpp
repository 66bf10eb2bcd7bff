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

/// Moments whose first weighting is the inverse of their variance under independent errors of one
/// size, up to a factor.
struct InstrumentList {
  std::vector<int> positions;
  Matrix variance{};  ///< empty where that is the mean square of the instruments
};

struct Moments {
  /// Its likelihood is minus the sum of the rows' squared moments. That serves only to find a start
  /// and to name a row that has no value.
  Problem problem;
  Names names{};
  std::vector<MomentBlock> blocks{};
  /// The moments of each list of instruments that the user wrote as such.
  std::vector<InstrumentList> lists{};
  int differenced = -1;  ///< the first block whose residual is a first difference, if any is

  /// Each row's moments.
  [[nodiscard]] Matrix rows_at(const Vector& natural) const;
  /// A row for each moment: its weighted sum, and then that sum's slopes by the natural parameters.
  [[nodiscard]] Matrix sums_at(const Vector& natural, const Vector& weights) const;
};

}  // namespace covlab
