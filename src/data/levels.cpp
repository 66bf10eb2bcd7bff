#include "data/levels.hpp"

#include <cmath>
#include <set>

#include "covlab/fit.hpp"

namespace covlab {
namespace {

constexpr std::size_t most_levels = 1000;

}  // namespace

int find_level(const Names& levels, const std::string& text) {
  if (contains(levels, text)) return index_of(levels, text);
  const auto number = parse_number(text);
  int found = -1;
  for (int k = 0; k < std::ssize(levels); ++k) {
    if (number ? parse_number(levels[k]) != number : lower_case(levels[k]) != lower_case(text))
      continue;
    if (found >= 0) return -1;
    found = k;
  }
  return found;
}

Names factor_levels(const Table& table, const Column& column, const Mask& rows) {
  reject_stray_words(table, column);
  if (!column.doubt.message.empty()) throw InputError(column.doubt.message);
  if (column.is_text()) return distinct_levels(column, rows);
  std::set<std::string> labels;
  bool is_dummy = true;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const double value = column.values[row];
    if (rows[row] == 0 || std::isnan(value)) continue;
    if (!column.value_labels.contains(value)) return {};
    labels.insert(column.value_labels.at(value));
    is_dummy = is_dummy && (value == 0 || value == 1);
  }
  return is_dummy ? Names() : Names(labels.begin(), labels.end());
}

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
    if (is_new) {
      const auto label = column.value_labels.find(column.values[row]);
      entry->second = label == column.value_labels.end() ? -1 : find_level(levels, label->second);
      if (entry->second < 0) entry->second = find_level(levels, column.text(row));
    }
    if (entry->second < 0) {
      if (!column.doubt.message.empty() && !column.doubt.about_case)
        throw InputError(column.doubt.message);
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
  Names labels = column.labels;
  for (const auto& [code, label] : column.value_labels) labels.push_back(label);
  for (const Names& levels : {Names{"no", "yes"}, Names{"false", "true"}}) {
    const auto is_there = [&](const std::string& label) { return find_level(levels, label) >= 0; };
    if (std::any_of(labels.begin(), labels.end(), is_there)) return levels;
  }
  return {"0", "1"};
}

void reject_stray_words(const Table& table, const Column& column) {
  if (!column.is_text()) return;
  const auto numbers = std::count_if(column.labels.begin(), column.labels.end(),
                                     [](const auto& label) { return parse_number(label); });
  const bool doubted = !column.doubt.message.empty() && !column.doubt.about_case;
  if (doubted || 2 * numbers > std::ssize(column.labels)) (void)table.numbers(column.name);
}

}  // namespace covlab
