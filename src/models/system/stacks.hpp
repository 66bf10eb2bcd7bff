// Where a person's rows depend on each other, a term of the likelihood has several of them side by
// side, as one long row: two in a pairwise likelihood, and all under serial errors.
#pragma once

#include <span>

#include "sample/sample.hpp"

namespace covlab::systems {

/// The rows of a block. Each has the outcomes and equations of its first table's row, then those of
/// the second's, and so on.
struct BlockRows {
  std::vector<Table> tables;
  std::vector<Mask> present{};  ///< by table, the rows that have one there; empty for one table

  static BlockRows of(Table table);
};

/// Collects the rows of some terms.
class Stacks {
 public:
  explicit Stacks(int width) : rows_(width), present_(width) {}

  /// It may have fewer rows than the width.
  void add(std::span<const std::size_t> rows);
  [[nodiscard]] std::size_t size() const { return rows_[0].size(); }
  [[nodiscard]] BlockRows in(const Table& table) const;

 private:
  std::vector<std::vector<std::size_t>> rows_;
  std::vector<Mask> present_;
};

/// All of a unit's rows.
std::vector<std::size_t> rows_of_unit(const Units& units, std::size_t unit);
/// Visits each two of them that are at most `max_lag` periods apart, or any if that is 0, and by
/// itself a row that has no such partner.
void for_each_pair(const Units& units, std::size_t unit, std::span<const double> periods,
                   int max_lag, const std::function<void(std::span<const std::size_t>)>& visit);

}  // namespace covlab::systems
