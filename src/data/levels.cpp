#include "data/levels.hpp"

#include <cmath>
#include <set>

#include "covlab/fit.hpp"

namespace covlab {
namespace {

constexpr std::size_t most_levels = 1000;

int find_level(const Names& levels, const std::string& text) {
  const int exact = index_of(levels, text);
  const auto number = parse_number(text);
  if (exact >= 0 || !number) return exact;
  for (int k = 0; k < std::ssize(levels); ++k) {
    if (parse_number(levels[k]) == number) return k;
  }
  return -1;
}

}  // namespace

Names distinct_levels(const Column& column, const Mask& rows) {
  std::set<double> values(column.categories.begin(), column.categories.end());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (rows[row] == 0 || std::isnan(column.values[row])) continue;
    values.insert(column.values[row]);
    if (values.size() > most_levels) {
      reject(
          "column '{}' has more than {} different values, too many for categories. Group them, "
          "or treat the column as continuous.",
          column.name, most_levels);
    }
  }
  Names levels;
  for (const double value : values) {
    levels.push_back(column.is_text() ? column.labels[static_cast<std::size_t>(value)]
                                      : exact_text(value));
  }
  if (column.is_text()) std::sort(levels.begin(), levels.end());
  return levels;
}

std::vector<int> level_codes(const Table& table, const Column& column, const Names& levels,
                             const Mask& rows) {
  std::vector<int> codes(rows.size(), -1);
  std::map<double, int> seen;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (rows[row] == 0 || std::isnan(column.values[row])) continue;
    const auto [entry, is_new] = seen.try_emplace(column.values[row]);
    if (is_new) entry->second = find_level(levels, column.text(row));
    if (entry->second < 0) {
      reject("{}, column '{}': '{}' is not one of {}. Correct the cell, or the model's levels.",
             table.place(row), column.name, shortened(column.text(row)), join_some(levels, 12));
    }
    codes[row] = entry->second;
  }
  return codes;
}

Column column_of_levels(std::string name, const Names& levels, const std::vector<int>& codes) {
  Column column{std::move(name)};
  for (const std::string& level : levels) {
    if (const auto number = parse_number(level)) column.categories.push_back(*number);
  }
  if (column.categories.size() < levels.size()) {
    column.labels = levels;
    column.categories.clear();
  }
  column.values.reserve(codes.size());
  for (const int code : codes) {
    if (code < 0) {
      column.values.push_back(missing);
    } else {
      column.values.push_back(column.is_text() ? code : column.categories[code]);
    }
  }
  return column;
}

Names binary_levels(const Column& column) {
  for (Names levels : {Names{"no", "yes"}, Names{"false", "true"}}) {
    bool found = false;
    for (const std::string& label : column.labels) {
      const int level = index_of(levels, lower_case(label));
      if (level >= 0) levels[level] = label;
      found = found || level >= 0;
    }
    if (found) return levels;
  }
  return {"0", "1"};
}

void reject_stray_words(const Table& table, const Column& column) {
  if (!column.is_text()) return;
  const auto numbers = std::count_if(column.labels.begin(), column.labels.end(),
                                     [](const auto& label) { return parse_number(label); });
  if (2 * numbers > std::ssize(column.labels)) (void)table.numbers(column.name);
}

}  // namespace covlab
