#include "models/system/labelled.hpp"

#include "models/system/outcomes/outcome_type.hpp"
#include "table/labels.hpp"

namespace covlab::systems {
namespace {

std::string codes_key(const std::string& outcome) { return ":codes:" + outcome; }
std::string labels_key(const std::string& outcome) { return ":labels:" + outcome; }

const Column* labelled(const OutcomeSpec& outcome, const Table& table) {
  const Column* column = table.find(outcome.name);
  return column != nullptr && !column->is_text() && !column->value_labels.empty() ? column
                                                                                  : nullptr;
}

bool is_binary(const OutcomeSpec& outcome) { return outcome.type->traits().is_indicator; }

/// A factor as labelled codes, so that a formula can take it for 0 and 1. Levels that are numbers
/// are their own codes.
Column as_codes(const Column& factor, const Names& levels) {
  const bool are_numbers = std::all_of(factor.labels.begin(), factor.labels.end(), parse_number);
  Column column{.name = factor.name, .has_order = true};
  std::vector<double> codes;
  for (const std::string& label : factor.labels) {
    const int level = find_level(levels, label);
    const double position = level < 0 ? static_cast<double>(levels.size() + codes.size()) : level;
    codes.push_back(are_numbers ? parse_number(label).value() : position);
    column.value_labels[codes.back()] = label;
  }
  for (const double value : factor.values)
    column.values.push_back(std::isnan(value) ? value : codes[static_cast<std::size_t>(value)]);
  return column;
}

}  // namespace

std::optional<Table> with_outcome_values(const Spec& spec, const Table& table) {
  std::optional<Table> result;
  for (const OutcomeSpec& outcome : spec.outcomes) {
    const Column* column = table.find(outcome.name);
    if (column == nullptr || (outcome.levels.empty() && !is_binary(outcome))) continue;
    const bool is_factor = column->has_order && column->is_text() && is_binary(outcome);
    if (!is_factor && column->value_labels.empty()) continue;
    if (!result) result = table;
    const Names levels = outcome.levels.empty() ? binary_levels(*column) : outcome.levels;
    result->set(with_level_values(is_factor ? as_codes(*column, levels) : *column, levels,
                                  is_binary(outcome)));
  }
  return result;
}

std::optional<Table> with_fitted_values(const Spec& spec, const Table& table,
                                        const Levels& fitted) {
  std::optional<Table> ordered;
  for (const OutcomeSpec& outcome : spec.outcomes) {
    const Column* column = table.find(outcome.name);
    if (column == nullptr || !column->is_text() || !is_binary(outcome)) continue;
    if (!column->has_order && !fitted.contains(labels_key(outcome.name))) continue;
    const Names levels = at_or(fitted, outcome.name, outcome.levels);
    Column factor{.name = column->name, .labels = levels, .has_order = true};
    for (const int code : level_codes(table, *column, levels, Mask(table.rows(), 1)))
      factor.values.push_back(code < 0 ? missing : code);
    if (!ordered) ordered = table;
    ordered->set(std::move(factor));
  }
  return with_outcome_values(spec, ordered ? *ordered : table);
}

void remember_labels(const Layout& layout, const Table& table, Levels& levels) {
  for (const Outcome& outcome : layout.outcomes) {
    const Column* column = labelled(outcome, table);
    if (column == nullptr || outcome.levels.empty()) continue;
    for (const auto& [code, label] : with_own_codes(column->with_values({})).value_labels) {
      levels[codes_key(outcome.name)].push_back(exact_text(code));
      levels[labels_key(outcome.name)].push_back(label);
    }
  }
}

std::optional<Column> labelled_column(const Layout& layout, const Outcome& outcome,
                                      const std::vector<int>& positions) {
  const auto codes = layout.levels.find(codes_key(outcome.name));
  const auto labels = layout.levels.find(labels_key(outcome.name));
  if (codes == layout.levels.end() || labels == layout.levels.end()) return {};
  Column column{outcome.name};
  for (std::size_t k = 0; k < std::min(codes->second.size(), labels->second.size()); ++k) {
    if (const auto code = parse_number(codes->second[k]))
      column.value_labels[*code] = labels->second[k];
  }
  const bool by_label = is_matched_by_label(column, outcome.levels);
  std::vector<double> by_level;
  for (const std::string& level : outcome.levels)
    by_level.push_back(by_label ? missing : parse_number(level).value_or(missing));
  for (const auto& [code, label] : column.value_labels) {
    if (const int level = by_label ? find_level(outcome.levels, label) : -1; level >= 0)
      by_level[level] = code;
  }
  // A level that the file had no code for needs one all the same.
  for (std::size_t k = 0; k < by_level.size(); ++k) {
    if (!std::isnan(by_level[k])) continue;
    by_level[k] = column.value_labels.empty() ? 0 : column.value_labels.rbegin()->first + 1;
    column.value_labels[by_level[k]] = outcome.levels[k];
  }
  for (const int position : positions)
    column.values.push_back(position < 0 ? missing : by_level[position]);
  return with_level_values(std::move(column), outcome.levels, is_binary(outcome));
}

Names remarks_on_labels(const Layout& layout, const Table& table) {
  Names remarks;
  for (const Outcome& outcome : layout.outcomes) {
    if (const Column* column = labelled(outcome, table)) {
      remarks.push_back(outcome.levels.empty()
                            ? remark_on_number(*column)
                            : remark_on_outcome(*column, outcome.levels, is_binary(outcome)));
    }
  }
  for (const Equation& equation : layout.equations) {
    for (const Differentiated* formula : {&equation.direct, &equation.mean}) {
      const Names compared = formula->formula.expression.compared_names();
      for (const std::string& name : formula->columns) {
        const Column* column = table.find(name);
        if (column != nullptr && !contains(compared, name) &&
            !contains(names_of(layout.outcomes), name))
          add_once(remarks, remark_on_number(*column));
      }
    }
  }
  std::erase(remarks, "");
  return remarks;
}

}  // namespace covlab::systems
