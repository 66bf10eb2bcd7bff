// The expectation, row by row, of an outcome or of a formula of discrete outcomes.
#pragma once

#include "models/system/events.hpp"
#include "parameters/estimands.hpp"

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
                                          Estimands::Detail detail) const;

  /// The outcomes that it averages over, each after its parents.
  [[nodiscard]] std::vector<int> outcomes() const {
    return by_mean_ < 0 ? varied_ : joined(varied_, {by_mean_});
  }

 private:
  void sum_over(int outcome, const Names& held);
  void require_common_slopes() const;
  /// False when the formula is 0 throughout.
  bool find_last_count();
  /// The formula at one combination of levels.
  [[nodiscard]] double value_at(const Events& events, const std::vector<int>& codes) const;
  /// Adds what the combinations with this count contribute, each with the formula less its value at
  /// the largest count if `less_tail`. Returns their probability.
  Vector add_terms(const Events& events, const std::vector<Table>& tables, int count,
                   bool less_tail, std::vector<RowValues>& sums) const;
  /// Adds the formula's value at the largest count, as if that were its value at all.
  void add_tail(Events events, const std::vector<Table>& tables,
                std::vector<RowValues>& sums) const;
  /// Sums over all counts, for as long as each row needs.
  void add_every_count(const Events& events, const std::vector<Table>& tables,
                       std::vector<RowValues>& sums) const;
  /// The target's mean in each row of a table that has its parents' levels.
  [[nodiscard]] RowValues mean_in(const Table& table, const Events& events,
                                  MeanPoints& points) const;

  std::shared_ptr<const Layout> layout_;
  Formula of_;
  std::vector<int> varied_;
  int by_mean_ = -1;  // the target, where its equation gives its expectation
  int count_ = -1;    // a count among the varied outcomes
  // The count beyond which the formula stays the same, as n > 3 does; nothing if there is none.
  std::optional<int> last_count_ = 0;
};

}  // namespace covlab::systems
