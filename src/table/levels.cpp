#include "table/levels.hpp"

#include <cmath>
#include <set>

#include "base/unicode.hpp"
#include "covlab/fit.hpp"
#include "table/labels.hpp"
#include "table/value_numbers.hpp"

namespace covlab {
namespace {}  // namespace

int find_level(const Names& levels, const std::string& text) {
  if (contains(levels, text)) return index_of(levels, text);
  const auto number = parse_number(text);
  for (const auto form : {normalised, folded}) {
    const std::string wanted = form(text);
    int found = -1;
    for (int k = 0; k < std::ssize(levels); ++k) {
      if (number ? parse_number(levels[k]) != number : form(levels[k]) != wanted) continue;
      if (found >= 0) return -1;
      found = k;
    }
    if (found >= 0) return found;
  }
  return -1;
}

Names factor_levels(const Table& table, const Column& column, const Mask& rows, std::size_t most) {
  if (!column.doubt.message.empty()) throw InputError(column.doubt.message);
  if (column.is_text()) return distinct_levels(column, rows, most);
  std::set<std::string> labels;
  std::map<double, std::size_t> unlabelled;  // with the first row of each
  bool is_dummy = true;
  for (std::size_t row = 0; row < rows.size() && !column.value_labels.empty(); ++row) {
    const double value = column.values[row];
    if (rows[row] == 0 || std::isnan(value)) continue;
    if (column.value_labels.contains(value)) {
      labels.insert(column.value_labels.at(value));
    } else {
      unlabelled.try_emplace(value, row);
    }
    const double code = at_or(column.codes, value, value);
    is_dummy = is_dummy && (code == 0 || code == 1);
  }
  // A scale may have labels on its ends and its middle alone, and an amount one on its missing
  // code.
  if (is_dummy || labels.size() < 2 * unlabelled.size()) return {};
  if (unlabelled.empty()) return {labels.begin(), labels.end()};
  const std::size_t row = unlabelled.begin()->second;
  reject(
      "{}, column '{}': the code {} has no label, though {} others have. For a factor, label it or "
      "list it with --missing. For a slope, use the column in a \"mean\" formula.",
      table.place(row), column.name, column.text(row), labels.size());
}

Names distinct_levels(const Column& column, const Mask& rows, std::size_t most) {
  ValueNumbers numbers(rows.size());
  std::vector<double>& values = numbers.values;
  for (const double value : column.is_text() ? std::vector<double>() : column.categories)
    numbers(value);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (rows[row] == 0 || std::isnan(column.values[row])) continue;
    numbers(column.values[row]);
    if (values.size() > most) {
      reject(
          "column '{}' has more than {} different values, too many for categories. Group them, "
          "or treat the column as continuous.",
          column.name, most);
    }
  }
  std::ranges::sort(values);
  Names levels;
  for (const double value : values) {
    levels.push_back(column.is_text() ? column.labels[static_cast<std::size_t>(value)]
                                      : exact_text(value));
  }
  if (column.is_text() && !column.has_order) std::sort(levels.begin(), levels.end());
  return levels;
}

std::vector<int> level_codes(const Table& table, const Column& column, const Names& levels,
                             const Mask& rows) {
  const bool by_label = is_matched_by_label(column, levels);
  std::map<std::string_view, int> exact;
  for (int k = 0; k < std::ssize(levels); ++k) exact.emplace(levels[k], k);
  const auto code_in = [&](std::size_t row) {
    const auto label = column.value_labels.find(column.values[row]);
    const bool has_label = label != column.value_labels.end();
    const std::string text = by_label && has_label ? label->second : column.text(row);
    int code = -1;
    if (!by_label || has_label)
      code = exact.contains(text) ? exact[text] : find_level(levels, text);
    // False and true are 0 and 1.
    if (code < 0 && column.is_logical()) code = find_level(levels, exact_text(column.values[row]));
    if (code >= 0) return code;
    if (by_label) {
      reject(
          "{}, column '{}': the code {} has {}. The column is matched by label with {}. Correct "
          "its labels, list the code with --missing, or give the codes as the model's levels.",
          table.place(row), column.name, column.text(row),
          has_label ? "the label '" + shortened(text) + "'" : "no label", join_some(levels, 12));
    }
    reject_stray_words(column);
    reject("{}, column '{}': '{}' is not one of {}. Correct the cell, or the model's levels.",
           table.place(row), column.name, shortened(text), join_some(levels, 12));
  };
  std::vector<int> codes(rows.size(), -1);
  ValueNumbers numbers(rows.size());
  std::vector<int> by_number;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (rows[row] == 0 || std::isnan(column.values[row])) continue;
    const int number = numbers(column.values[row]);
    if (number == std::ssize(by_number)) by_number.push_back(code_in(row));
    codes[row] = by_number[number];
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

Column with_designed_levels(Column column) {
  if (!column.is_text()) return column;
  const std::vector<std::size_t> codes = first_integers(column.labels.size());
  column.categories.assign(codes.begin(), codes.end());
  return column;
}

Names designed_levels(const Column& column) {
  Names levels = column.categories.empty() ? Names() : column.labels;
  if (!column.has_order) std::sort(levels.begin(), levels.end());
  return levels;
}

Names binary_levels(const Column& column) {
  Names labels = column.labels;
  for (const auto& [code, label] : column.value_labels) labels.push_back(label);
  for (const Names& levels : {Names{"no", "yes"}, Names{"false", "true"}}) {
    const auto is_there = [&](const std::string& label) { return find_level(levels, label) >= 0; };
    // Codes are matched by label only if both have one.
    const int needed = column.is_text() && !(column.has_order && labels.size() == 2) ? 1 : 2;
    if (std::count_if(labels.begin(), labels.end(), is_there) >= needed) return levels;
  }
  if (!column.has_order || labels.size() != 2) return {"0", "1"};
  const auto first = parse_number(labels[0]);
  const auto second = parse_number(labels[1]);
  return first && second && *second < *first ? Names{labels[1], labels[0]} : labels;
}

void reject_stray_words(const Column& column) {
  if (!column.doubt.message.empty() && !column.doubt.about_case)
    throw InputError(column.doubt.message);
}

}  // namespace covlab
