#include "models/system/observed.hpp"

#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

Mask where_true(const Formula& condition, const Table& table, Mask rows) {
  const std::vector<double> values = condition.expression.evaluate(table);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (!(std::abs(values[row]) > 0)) rows[row] = 0;
  }
  return rows;
}

}  // namespace

Mask selected_rows(const OutcomeSpec& outcome, const Table& table) {
  const Mask all(table.rows(), 1);
  return outcome.observed_if ? where_true(*outcome.observed_if, table, all) : all;
}

Mask observed_rows(const OutcomeSpec& outcome, const Table& table) {
  const Mask selected = selected_rows(outcome, table);
  Mask rows(table.rows(), 0);
  for (const std::string& name : outcome.columns) {
    require_names({Expression::name(name), outcome.place}, {}, table);
    const std::vector<double>& values = table.column(name).values;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      // Two open limits say nothing, whether they are empty or infinite.
      const bool is_open = outcome.columns.size() == 2 && std::isinf(values[row]) &&
                           (values[row] < 0) == (name == outcome.columns[0]);
      if (!std::isnan(values[row]) && !is_open) rows[row] = selected[row];
    }
  }
  return rows;
}

Mask available_rows(const OutcomeSpec& outcome, int alternative, const Table& table, Mask rows) {
  if (!outcome.is_choice() || !outcome.alternatives[alternative].available) return rows;
  return where_true(*outcome.alternatives[alternative].available, table, std::move(rows));
}

std::map<std::string, Mask> missing_inputs(const Spec& spec, const OutcomeSpec& outcome,
                                           const Table& table, const Mask& rows) {
  std::map<std::string, Mask> lacking;
  // With an equation, a column is not needed in a branch of its mean that is not taken.
  const auto need = [&](const Names& columns, const Mask& where, int equation = -1) {
    for (const std::string& name : columns) {
      if (is_infinity(name, table)) continue;
      const std::vector<double>& values = table.column(name).values;
      std::vector<double> needed;
      for (std::size_t row = 0; row < where.size(); ++row) {
        if (where[row] == 0 || !std::isnan(values[row])) continue;
        if (needed.empty()) {
          needed = (equation < 0 ? Expression(1) : spec.need_of(outcome, equation, name))
                       .evaluate(table);
        }
        if (needed[row] == 0) continue;
        lacking.try_emplace(name, where.size(), 0).first->second[row] = 1;
      }
    }
  };
  for (int k = 0; k < outcome.equation_count(); ++k) {
    if (outcome.is_choice() && outcome.alternatives[k].available) {
      need(outcome.alternatives[k].available->expression.names(), rows);
    }
    need(spec.columns_of(outcome, k), available_rows(outcome, k, table, rows), k);
  }
  if (!spec.segments.empty()) need({spec.segments}, rows);
  need(spec.classes.on, rows);
  return lacking;
}

Levels find_levels(const Spec& spec, const Table& table, bool every_row) {
  Levels levels;
  const Mask all(table.rows(), 1);
  add_factor_levels(spec, classes_key, terms_of_columns(spec.classes.on), table, all, every_row,
                    levels);
  for (const OutcomeSpec& outcome : spec.outcomes) {
    const Mask seen = every_row ? all : observed_rows(outcome, table);
    const Names found =
        outcome.levels.empty() ? outcome.type->find_levels(outcome, table, seen) : Names();
    if (!found.empty()) levels[outcome.name] = found;
    add_factor_levels(spec, outcome.name, outcome.terms(), table, seen, every_row, levels);
  }
  if (spec.segments.empty()) return levels;
  const Column& column = table.column(spec.segments);
  Names named = every_row ? designed_levels(column) : Names();
  if (named.empty()) named = factor_levels(table, column, all);
  levels[segments_key] = named.empty() ? distinct_levels(column, all) : named;
  return levels;
}

std::vector<Observed> observe(const Layout& layout, const Table& table,
                              const std::vector<int>& active) {
  std::vector<Observed> all;
  const std::size_t rows = table.rows();
  for (const Outcome& outcome : layout.outcomes) {
    const bool is_active = contains(active, std::ssize(all));
    Observed& observed = all.emplace_back();
    observed.seen = is_active ? observed_rows(outcome, table) : Mask(rows, 0);
    observed.exact.assign(rows, 0);
    observed.code.assign(rows, -1);
    observed.lower.assign(rows, -infinity);
    observed.upper.assign(rows, infinity);
    for (int k = 0; k < outcome.equation_count(); ++k) {
      observed.used.push_back(is_active ? available_rows(outcome, k, table, observed.seen)
                                        : observed.seen);
    }
    if (is_active) outcome.type->observe(outcome, table, observed);
  }
  return all;
}

std::vector<int> segments_of(const Layout& layout, const Table& table) {
  std::vector<int> first(table.rows(), 0);
  if (layout.spec->segments.empty()) return first;
  return level_codes(table, table.column(layout.spec->segments), layout.levels.at(segments_key),
                     Mask(table.rows(), 1));
}

}  // namespace covlab::systems
