// The probability, row by row, that some outcomes take given levels. Predictions and effects are
// sums of these.
#pragma once

#include "models/common/population_mean.hpp"
#include "models/likelihood.hpp"
#include "models/system/layout.hpp"

namespace covlab::systems {

/// Sets an outcome to one level in every row; a negative code stands for not selected.
void set_level(const Layout& layout, const Outcome& outcome, int code, Table& table);

struct Events {
  std::shared_ptr<const Layout> layout;
  Vector natural;
  std::vector<int> varied;   ///< the outcomes whose levels make an event
  std::vector<int> given{};  ///< those that are conditioned on, at their values in the data
  bool with_slopes = false;  ///< only without `given`
  bool is_rough = false;     ///< few points, wherever there are any
  bool refines = true;       ///< as PredictOptions has it

  /// Every combination of their level codes. That of the outcome `apart` is left at 0.
  [[nodiscard]] std::vector<std::vector<int>> combinations(int apart = -1) const;
  [[nodiscard]] Table with_levels(Table table, const std::vector<int>& codes) const;
  /// `table` has those levels. The result is missing in a row that lacks a column, and empty when
  /// the combination is impossible in every row. Two calls that share `rule` err alike.
  [[nodiscard]] RowValues probability(const Table& table, const std::vector<int>& codes,
                                      Rule& rule) const;
};

}  // namespace covlab::systems
