// A table's rows as people's histories, and the columns of the panel terms that come from those.
#pragma once

#include <span>

#include "formula/panel_term.hpp"
#include "sample/sample.hpp"

namespace covlab {

/// For each row another, or -1 for none.
using RowLinks = std::vector<std::ptrdiff_t>;

class PanelIndex {
 public:
  /// Without a person, the table is one series. Throws InputError for a period that is not a whole
  /// number, or that a person has twice.
  PanelIndex(const Table& table, const DataOptions& options);

  /// The rows that have a person, by their ids and then by period, with missing periods last. So it
  /// does not depend on the order of the table.
  [[nodiscard]] const std::vector<std::size_t>& order() const { return order_; }
  /// The rows of each person, in that order.
  [[nodiscard]] std::vector<std::span<const std::size_t>> histories() const;
  /// By row.
  [[nodiscard]] const std::vector<double>& periods() const { return periods_; }

  /// The same person's row so many periods before.
  [[nodiscard]] RowLinks earlier(int periods) const;
  /// The same person's last row before it, however long ago.
  [[nodiscard]] RowLinks previous() const;
  /// The same person's first row that has a value.
  [[nodiscard]] RowLinks first_with(const std::vector<double>& values) const;
  /// Over the same person's rows that have a value.
  [[nodiscard]] std::vector<double> means_of(const std::vector<double>& values) const;

 private:
  std::vector<std::size_t> order_;
  std::vector<std::size_t> ends_;  // of each person in `order_`
  std::vector<double> periods_;
};

/// What a term is taken of, in each row. A column keeps its text and its labels.
Column argument_of(const PanelTerm& term, const Table& table);
/// Numbers the rows from 0, in order of first appearance, by their values in all these columns. A
/// missing value is one like any other.
std::vector<int> numbered_together(const Table& table, const Names& columns);

/// The column at the linked rows, and missing where there is none.
Column linked(const Column& column, const RowLinks& links, const std::string& name);

/// Those of panel_terms_in() that the options give a meaning. Any other is just a column's name.
Names meaningful_terms(const DataOptions& options, const Names& names);
/// The panel terms in `names` that the table lacks, and that can be computed under these options.
/// Whoever needs one of the others says what is wrong, by require_names().
Names terms_to_compute(const Table& table, const DataOptions& options, const Names& names);
/// The table with a column for each of those; nothing if there are none.
std::optional<Table> with_panel_terms(const Table& table, const DataOptions& options,
                                      const Names& names);

}  // namespace covlab
