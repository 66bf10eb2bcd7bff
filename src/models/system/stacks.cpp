#include "models/system/stacks.hpp"

#include <array>

namespace covlab::systems {

BlockRows BlockRows::of(Table table) {
  BlockRows rows;
  rows.tables.push_back(std::move(table));
  return rows;
}

void Stacks::add(std::span<const std::size_t> rows) {
  for (std::size_t k = 0; k < rows_.size(); ++k) {
    rows_[k].push_back(rows[k < rows.size() ? k : 0]);
    present_[k].push_back(k < rows.size() ? 1 : 0);
  }
}

BlockRows Stacks::in(const Table& table) const {
  BlockRows result{{}, present_};
  for (const std::vector<std::size_t>& rows : rows_) result.tables.push_back(table.select(rows));
  return result;
}

std::vector<std::size_t> rows_of_unit(const Units& units, std::size_t unit) {
  std::vector<std::size_t> rows = first_integers(units.rows_of(unit));
  for (std::size_t& row : rows) row += units.first_row(unit);
  return rows;
}

void for_each_pair(const Units& units, std::size_t unit, std::span<const double> periods,
                   int max_lag, const std::function<void(std::span<const std::size_t>)>& visit) {
  const auto are_near = [&](std::size_t row, std::size_t later) {
    return later < units.ends[unit] && (max_lag == 0 || periods[later] - periods[row] <= max_lag);
  };
  for (std::size_t row = units.first_row(unit); row < units.ends[unit]; ++row) {
    if (!are_near(row, row + 1) && (row == units.first_row(unit) || !are_near(row - 1, row)))
      visit(std::array{row});
    for (std::size_t later = row + 1; are_near(row, later); ++later) visit(std::array{row, later});
  }
}

}  // namespace covlab::systems
