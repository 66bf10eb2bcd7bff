#include "table/labels.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/unicode.hpp"

namespace covlab {
namespace {

bool are_numbers(const Names& levels) {
  return std::all_of(levels.begin(), levels.end(), parse_number);
}

/// `column` with each value in `changes` replaced, in its labels too.
Column changed(Column column, const std::map<double, double>& changes) {
  const auto change = [&](double value) {
    const auto found = std::isnan(value) ? changes.end() : changes.find(value);
    return found == changes.end() ? value : found->second;
  };
  std::transform(column.values.begin(), column.values.end(), column.values.begin(), change);
  std::map<double, std::string> labels;
  for (const auto& [value, label] : column.value_labels) labels[change(value)] = label;
  column.value_labels = labels;
  return column;
}

std::string listed(const std::map<double, std::string>& labels) {
  Names parts;
  for (const auto& [code, label] : labels)
    parts.push_back(fmt::format("{} is '{}'", code, shortened(label)));
  return join_some(parts, 4);
}

}  // namespace

bool is_matched_by_label(const Column& column, const Names& levels) {
  if (column.value_labels.empty()) return false;
  if (column.is_text()) {
    // Its codes are words themselves, and come first.
    return std::ranges::none_of(
        column.labels, [&](const std::string& code) { return find_level(levels, code) >= 0; });
  }
  if (!are_numbers(levels)) return true;
  std::set<int> among_labels;
  std::set<int> among_codes;
  bool has_other_number = false;
  for (const auto& [value, label] : column.value_labels) {
    const int level = find_level(levels, label);
    among_labels.insert(level);
    among_codes.insert(find_level(levels, exact_text(at_or(column.codes, value, value))));
    has_other_number = has_other_number || (level < 0 && parse_number(label));
  }
  among_labels.erase(-1);
  among_codes.erase(-1);
  // Codes 1 to 4 with the labels 0 to 3 have the levels 1 to 3 both ways, and those are the codes.
  return among_labels.size() == levels.size() &&
         !(has_other_number && among_codes.size() == levels.size());
}

Column with_level_values(Column column, const Names& levels, bool is_binary) {
  if (column.is_text() || !column.codes.empty() || !is_matched_by_label(column, levels) ||
      !(is_binary || are_numbers(levels)))
    return column;
  std::set<double> codes;
  for (const auto& [code, label] : column.value_labels) codes.insert(code);
  for (const double code : column.values) {
    if (!std::isnan(code)) codes.insert(code);
  }
  std::map<double, double> changes;
  std::set<double> taken;
  for (const auto& [code, label] : column.value_labels) {
    const int level = find_level(levels, label);
    if (level < 0) continue;
    changes[code] = is_binary ? level : parse_number(levels[level]).value();
    taken.insert(changes[code]);
  }
  if (std::all_of(changes.begin(), changes.end(),
                  [](const auto& one) { return one.first == one.second; }))
    return column;
  // A code that is no level makes way. Its rows are left out, or refused.
  double spare = std::max(*taken.rbegin(), *codes.rbegin());
  for (const double code : codes) {
    if (!changes.contains(code) && taken.contains(code)) changes[code] = ++spare;
  }
  column = changed(std::move(column), changes);
  for (const auto& [code, value] : changes) {
    if (!column.codes.try_emplace(value, code).second) {
      reject(
          "column '{}' has the label '{}' on both of the codes {} and {}. Give each level one "
          "code.",
          column.name, shortened(column.value_labels.at(value)), column.codes.at(value), code);
    }
  }
  return column;
}

Column with_own_codes(Column column) {
  const std::map<double, double> codes = std::move(column.codes);
  column.codes = {};
  return codes.empty() ? column : changed(std::move(column), codes);
}

std::string remark_on_outcome(const Column& column, const Names& levels, bool is_binary) {
  if (column.is_text()) return "";
  const std::map<double, std::string> labels = with_own_codes(column.with_values({})).value_labels;
  const bool by_label = is_matched_by_label(column, levels);
  bool disagree = by_label && !column.codes.empty();
  int before = -1;
  for (const auto& [code, label] : labels) {
    const int level = find_level(levels, label);
    if (level < 0) continue;
    disagree =
        disagree || (by_label ? level < before : level != find_level(levels, exact_text(code)));
    before = level;
  }
  if (!by_label && !disagree) return remark_on_number(column);
  if (!disagree) return "";
  if (!by_label)
    return fmt::format("{} is matched by its codes, not by its labels ({})", column.name,
                       listed(labels));
  const std::string in_formulas =
      is_binary ? fmt::format("'{}' as 0 and '{}' as 1", levels[0], levels[1]) : "its labels";
  return fmt::format(
      "{} is matched by its labels, not by its codes ({}); {}", column.name, listed(labels),
      column.codes.empty() ? "formulas and comparisons take its codes"
                           : "formulas take " + in_formulas + ", and comparisons its codes");
}

std::string remark_on_number(const Column& column) {
  const auto disagrees = [](const std::pair<const double, std::string>& one) {
    const std::string label = folded(one.second);
    if (label == "yes" || label == "true") return one.first != 1;
    if (label == "no" || label == "false") return one.first != 0;
    return parse_number(label).value_or(one.first) != one.first;
  };
  if (column.is_text() || std::ranges::none_of(column.value_labels, disagrees)) return "";
  return fmt::format("{} is taken by its codes, not by its labels ({})", column.name,
                     listed(column.value_labels));
}

}  // namespace covlab
