#include "models/system/usable_rows.hpp"

#include <algorithm>
#include <cmath>

#include "models/system/observed.hpp"

namespace covlab::systems {
namespace {

bool is_selected(const Spec& spec, int outcome) {
  const std::vector<int> line = spec.with_ancestors({outcome});
  return std::any_of(line.begin(), line.end(),
                     [&](int o) { return spec.outcomes[o].observed_if.has_value(); });
}

}  // namespace

void leave_out_unusable(const Spec& spec, Sample& sample) {
  std::vector<int> order = spec.with_ancestors(spec.all_outcomes());
  std::stable_partition(order.begin(), order.end(), [&](int o) { return !is_selected(spec, o); });
  for (const int o : order) {
    const OutcomeSpec& outcome = spec.outcomes[o];
    while (true) {
      const Table& table = sample.table();
      const auto lacking = missing_inputs(spec, outcome, table, observed_rows(outcome, table));
      if (lacking.empty()) break;
      const auto& [name, rows] = *lacking.begin();
      if (is_selected(spec, o)) {
        sample.leave_out_outcome(outcome.all_columns(), rows, "missing " + name);
      } else {
        sample.leave_out(rows, "missing " + name);
      }
    }
  }
  for (const std::string& name : {spec.segments, spec.absorbed.column}) {
    if (!name.empty())
      sample.leave_out(missing_rows(sample.table().column(name)), "missing " + name);
  }
  Mask empty(sample.table().rows(), 1);
  for (const OutcomeSpec& outcome : spec.outcomes) {
    for (const std::size_t row : marked(observed_rows(outcome, sample.table()))) empty[row] = 0;
  }
  sample.leave_out(empty, "with no outcome observed");
}

void require_finite(const Spec& spec, const Table& table) {
  const auto require = [&](const std::string& name, const Mask& rows) {
    // Long data widen the name inf like any column.
    if (is_infinity(name, table) || name.starts_with("inf[")) return;
    const std::vector<double>& values = table.column(name).values;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      if (rows[row] == 0 || !std::isinf(values[row])) continue;
      reject(
          "{}, column '{}': the value is infinite, which only the limit of a grouped outcome can "
          "be. Correct it, or list it with --missing.",
          table.place(row), name);
    }
  };
  const auto is_infinite = [](double value) { return std::isinf(value); };
  const std::vector<Column>& columns = table.columns();
  if (std::none_of(columns.begin(), columns.end(), [&](const Column& column) {
        return std::any_of(column.values.begin(), column.values.end(), is_infinite);
      }))
    return;
  if (!spec.data.any_weight().empty()) require(spec.data.any_weight(), Mask(table.rows(), 1));
  for (const std::string& name : spec.classes.on) require(name, Mask(table.rows(), 1));
  for (const OutcomeSpec& outcome : spec.outcomes) {
    const Mask seen = observed_rows(outcome, table);
    if (outcome.columns.size() == 1) require(outcome.columns[0], seen);
    for (int k = 0; k < outcome.equation_count(); ++k) {
      const Formula& formula = outcome.is_choice() ? outcome.alternatives[k].utility : outcome.mean;
      for (const std::string& name : spec.columns_of(outcome, k)) {
        if (!contains(formula.expression.compared_names(), name))
          require(name, available_rows(outcome, k, table, seen));
      }
    }
  }
}

}  // namespace covlab::systems
