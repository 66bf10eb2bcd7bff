#include "sample/distinct.hpp"

#include <bit>
#include <cstdint>
#include <map>

namespace covlab {

DistinctUnits distinct_units(const Sample& sample, const Names& columns) {
  std::vector<const Column*> read;
  for (const std::string& name : columns) {
    if (const Column* column = sample.table().find(name)) read.push_back(column);
  }
  const Units all = sample.units();
  DistinctUnits distinct;
  std::map<std::vector<std::uint64_t>, std::size_t> numbers;  // by the bits of the cells
  for (std::size_t unit = 0; unit < all.ends.size(); ++unit) {
    std::vector<std::uint64_t> cells{all.rows_of(unit)};
    for (const Column* column : read) {
      for (std::size_t row = all.first_row(unit); row < all.ends[unit]; ++row)
        cells.push_back(std::bit_cast<std::uint64_t>(column->values[row]));
    }
    const auto [entry, is_new] = numbers.try_emplace(std::move(cells), numbers.size());
    if (is_new) {
      for (std::size_t row = all.first_row(unit); row < all.ends[unit]; ++row)
        distinct.rows.push_back(row);
      distinct.units.ends.push_back(distinct.rows.size());
      distinct.units.weights.push_back(0);
    }
    distinct.of_each.push_back(static_cast<int>(entry->second));
    distinct.units.weights[entry->second] += all.weights[unit];
  }
  return distinct;
}

}  // namespace covlab
