// The expectation, row by row, of an outcome or of a formula of discrete outcomes.
#pragma once

#include "models/system/events.hpp"

namespace covlab::systems {

class Expectation {
 public:
  /// Outcomes with levels that explain those in `of` are summed over. Continuous and count ones are
  /// regressors at their values in the data, and so are those whose columns are in `held`. The
  /// layout has no selection. Throws InputError for a formula that is 0 at every level.
  Expectation(std::shared_ptr<const Layout> layout, Formula of, const Names& held);

  /// For tables of the same rows, whose integration errors then cancel in a difference. A row that
  /// lacks a column is missing.
  [[nodiscard]] std::vector<RowValues> at(const std::vector<Table>& tables, const Vector& natural,
                                          bool with_slopes) const;

 private:
  void sum_over(int outcome, const Names& held);
  void find_last_count();
  /// The formula at one combination of levels.
  [[nodiscard]] double value_at(const Events& events, const std::vector<int>& codes) const;
  /// The target's mean in each row of a table that has its parents' levels.
  [[nodiscard]] RowValues mean_in(const Table& table, const Events& events) const;

  std::shared_ptr<const Layout> layout_;
  Formula of_;
  std::vector<int> varied_;
  int by_mean_ = -1;    // the target, where its equation gives its expectation
  int count_ = -1;      // a count among the varied outcomes
  int last_count_ = 0;  // beyond which the formula is 0
};

}  // namespace covlab::systems
