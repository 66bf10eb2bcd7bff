// Which rows a fit uses, and why it leaves the others out.
#pragma once

#include <optional>

#include "formula/expression.hpp"
#include "linalg/matrix.hpp"
#include "table/levels.hpp"

namespace covlab {

/// `model.data` in a config.
struct DataOptions {
  std::optional<Formula> where{};
  std::string weight{};           ///< a column of frequency weights; may be empty
  std::string person{};           ///< a column of people's ids; may be empty
  std::string sampling_weight{};  ///< a column of inverse probabilities of selection; may be empty
  std::string stratum{};          ///< a column of the strata that were sampled apart; may be empty
  std::string cluster{};          ///< a column of clusters of people or rows; may be empty
  std::string period{};           ///< a column that orders a person's rows; may be empty

  /// The column of clusters, or else of people.
  [[nodiscard]] const std::string& any_cluster() const {
    return cluster.empty() ? person : cluster;
  }
  /// The column of weights of either kind.
  [[nodiscard]] const std::string& any_weight() const {
    return weight.empty() ? sampling_weight : weight;
  }
};

/// A column with this name says how many rows of the user's file each row stands for.
inline const std::string rows_column = "[rows]";

/// One with this name tells apart the copies of a person who was drawn more than once.
inline const std::string copy_column = "[copy]";

/// One with this name has each row's position in the data that a method was given. In long data it
/// is that of the situation's first row.
inline const std::string origin_column = "[origin]";

/// One with this name is 1 in the rows that are not fitted, and are there for the lags of others.
inline const std::string history_column = "[history]";

/// One with this name has the number of clusters that were sampled in the row's stratum. That
/// includes those of which a fit uses no row.
inline const std::string stratum_size_column = "[clusters in the stratum]";

/// `data` with that column, if it has sampling weights and does not have it yet. Where the options
/// name no cluster, rows that agree in the columns `unit` are one cluster.
Table with_stratum_sizes(Table data, const DataOptions& options, const Names& unit = {});

/// The independent units of a likelihood. A unit's rows stand together.
struct Units {
  std::vector<std::size_t> ends;  ///< the row after each unit's last
  std::vector<double> weights;

  [[nodiscard]] std::size_t first_row(std::size_t unit) const {
    return unit == 0 ? 0 : ends[unit - 1];
  }
  [[nodiscard]] std::size_t rows_of(std::size_t unit) const { return ends[unit] - first_row(unit); }

  [[nodiscard]] std::vector<std::size_t> first_rows() const;

  /// For each unit, of a value for each row.
  [[nodiscard]] Vector sums_of(const Vector& by_row) const;

  /// Each of their rows by itself, with its unit's weight.
  [[nodiscard]] Units apart() const;
  /// Each of so many rows by itself.
  static Units rows(std::size_t count);
};

class Sample {
 public:
  Sample() = default;
  /// Keeps `columns` and those that the options name. Applies `where`, and drops rows that have no
  /// weight, person or period. It drops those of the history_column too, unless `columns` has that.
  /// With periods, the rows are put in the order of people and periods.
  Sample(const Table& data, DataOptions options, Names columns);

  void add(Column column) { table_.set(std::move(column)); }
  /// Drops the rows marked. `reason` completes "3 rows ...".
  void leave_out(const Mask& rows, const std::string& reason);
  /// Empties an outcome's columns in the rows marked. `reason` completes "in 3 rows ...".
  void leave_out_outcome(const Names& columns, const Mask& rows, const std::string& reason);

  /// Sorts the rows by `keys`, which count from 0, and otherwise keeps their order.
  void sort_by(const std::vector<int>& keys);
  /// Brings each person's rows together, and makes them one unit. Throws InputError where their
  /// weights differ.
  void make_panel();
  [[nodiscard]] bool is_panel() const { return is_panel_; }
  /// Throws InputError if the column varies among a panel's rows of one person.
  void require_same_for_person(const std::string& name) const;

  [[nodiscard]] const Table& table() const { return table_; }
  /// Sampling weights are scaled to a mean of 1.
  [[nodiscard]] std::vector<double> weights() const;
  /// The sum of the weights.
  [[nodiscard]] double observations() const;
  /// The people, or the observations where the model names none. A frequency that is the same in
  /// all of each person's rows counts people.
  [[nodiscard]] double independent_observations() const;
  /// Each row's person, numbered from 0. Where the model names no person, each row is one.
  [[nodiscard]] std::vector<int> people() const;
  [[nodiscard]] std::size_t people_count() const;
  /// Each row's cluster, likewise. Where the model names none, each person is one.
  [[nodiscard]] std::vector<int> clusters() const;
  [[nodiscard]] std::size_t cluster_count() const;
  [[nodiscard]] std::vector<std::size_t> first_rows_of_people() const;
  /// A table with these rows' people, or with their places where the model names none.
  [[nodiscard]] Table identify(const std::vector<std::size_t>& rows) const;
  /// Each row's stratum, numbered from 0.
  [[nodiscard]] std::vector<int> strata() const;
  [[nodiscard]] Units units() const;
  /// Of these columns and the weights in the rows used, whatever the order of either.
  /// With `seen`, a mask for each column, its other cells count as empty.
  [[nodiscard]] std::string checksum(const Names& columns,
                                     const std::vector<Mask>& seen = {}) const;

  /// One like it that costs a fit in a study next to nothing. Saved fits have the other.
  [[nodiscard]] std::string quick_checksum(const Names& columns,
                                           const std::vector<Mask>& seen) const;

  [[nodiscard]] std::size_t rows_used() const;
  /// Accounts for rows that were left out before this sample was made.
  void follow(const Sample& earlier);
  [[nodiscard]] const DataOptions& options() const { return options_; }
  /// Records the observations and what was left out; with `detailed`, the rows read and used too.
  void describe(bool detailed, Fit& fit) const;
  /// Why rows were left out; empty when none were.
  [[nodiscard]] std::string left_out() const { return join(reasons_, "; "); }

 private:
  Table table_;
  DataOptions options_;
  std::size_t rows_read_ = 0;
  Names reasons_;
  bool is_panel_ = false;
};

/// Numbers the rows' distinct pairs of a value and a copy from 0, in order of first appearance.
std::vector<int> numbered(const Column& column, const Column* copies = nullptr);

/// The first row of each group, where they are numbered so.
std::vector<std::size_t> first_rows_of(const std::vector<int>& groups);
/// The rows in the order of their keys, which count from 0, and otherwise in their own.
std::vector<std::size_t> order_by(const std::vector<int>& keys);
/// Whether all the rows of each group are in one cluster. Both are numbered from 0.
bool is_nested(const std::vector<int>& groups, const std::vector<int>& clusters);

Table without_columns(const Table& table, const Names& names);

Mask missing_rows(const Column& column);
/// The positions of the rows marked.
std::vector<std::size_t> marked(const Mask& rows);

}  // namespace covlab
