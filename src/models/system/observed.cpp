#include "models/system/observed.hpp"

namespace covlab::systems {
namespace {

constexpr double largest_count = 1e9;

Mask where_true(const Formula& condition, const Table& table, Mask rows) {
  const std::vector<double> values = condition.expression.evaluate(table);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (!(std::abs(values[row]) > 0)) rows[row] = 0;
  }
  return rows;
}

const Column& outcome_column(const OutcomeSpec& outcome, const std::string& name,
                             const Table& table) {
  require_names({Expression::name(name), outcome.place}, {}, table);
  return table.column(name);
}

Names ordinal_levels(const OutcomeSpec& outcome, const Table& table, const Mask& seen) {
  const Column& column = table.column(outcome.name);
  reject_stray_words(table, column);
  for (const std::size_t row : marked(seen)) {
    if (!column.is_text() && column.values[row] == std::floor(column.values[row])) continue;
    reject(
        "{}, column '{}': '{}' is not an integer, so its order is unknown. List the \"levels\" "
        "of this ordinal outcome from lowest to highest.",
        table.place(row), outcome.name, shortened(column.text(row)));
  }
  return distinct_levels(column, seen);
}

void read_limits(const Outcome& outcome, const Table& table, Observed& observed) {
  observed.lower = table.numbers(outcome.lower);
  observed.upper = table.numbers(outcome.upper);
  for (const std::size_t row : marked(observed.seen)) {
    if (std::isnan(observed.lower[row])) observed.lower[row] = -infinity;
    if (std::isnan(observed.upper[row])) observed.upper[row] = infinity;
    if (observed.lower[row] <= observed.upper[row]) continue;
    reject("{}: '{}' is {}, which is above '{}' at {}. Correct them; an open side is left empty.",
           table.place(row), outcome.lower, observed.lower[row], outcome.upper,
           observed.upper[row]);
  }
}

void read_numbers(const Outcome& outcome, const Table& table, Observed& observed) {
  observed.lower = observed.upper = table.numbers(outcome.name);
  if (outcome.type != Type::count) return;
  for (const std::size_t row : marked(observed.seen)) {
    const double value = observed.lower[row];
    if (value >= 0 && value <= largest_count && value == std::floor(value)) continue;
    reject(
        "{}, column '{}': {} is not a count. Counts are whole numbers from 0 to {}; leave a "
        "missing one empty.",
        table.place(row), outcome.name, value, largest_count);
  }
}

void read_levels(const Outcome& outcome, const Table& table, Observed& observed) {
  observed.code = level_codes(table, table.column(outcome.name), outcome.levels, observed.seen);
  for (const std::size_t row : marked(observed.seen)) {
    const int code = observed.code[row];
    if (outcome.type == Type::grouped) {
      if (code > 0) observed.lower[row] = outcome.thresholds[code - 1];
      if (code < std::ssize(outcome.thresholds)) observed.upper[row] = outcome.thresholds[code];
    } else if (outcome.type == Type::binary) {
      (code == 0 ? observed.upper : observed.lower)[row] = 0;
    } else if (outcome.type == Type::nominal && observed.used[code][row] == 0) {
      reject("{}, column '{}': '{}' is chosen but not available. Correct the row or \"available\".",
             table.place(row), outcome.name, outcome.levels[code]);
    }
  }
}

}  // namespace

Mask selected_rows(const OutcomeSpec& outcome, const Table& table) {
  const Mask all(table.rows(), 1);
  return outcome.observed_if ? where_true(*outcome.observed_if, table, all) : all;
}

Mask observed_rows(const OutcomeSpec& outcome, const Table& table) {
  Mask rows = selected_rows(outcome, table);
  const bool by_limits = !outcome.lower.empty();
  const Column& first = outcome_column(outcome, by_limits ? outcome.lower : outcome.name, table);
  const Column& second = by_limits ? outcome_column(outcome, outcome.upper, table) : first;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (std::isnan(first.values[row]) && std::isnan(second.values[row])) rows[row] = 0;
  }
  return rows;
}

Mask available_rows(const OutcomeSpec& outcome, int alternative, const Table& table, Mask rows) {
  if (outcome.alternatives.empty() || !outcome.alternatives[alternative].available) return rows;
  return where_true(*outcome.alternatives[alternative].available, table, std::move(rows));
}

std::map<std::string, Mask> missing_inputs(const Spec& spec, const OutcomeSpec& outcome,
                                           const Table& table, const Mask& rows) {
  std::map<std::string, Mask> lacking;
  const auto need = [&](const Names& columns, const Mask& where) {
    for (const std::string& name : columns) {
      const std::vector<double>& values = table.column(name).values;
      for (std::size_t row = 0; row < where.size(); ++row) {
        if (where[row] == 0 || !std::isnan(values[row])) continue;
        lacking.try_emplace(name, where.size(), 0).first->second[row] = 1;
      }
    }
  };
  for (int k = 0; k < equation_count(outcome); ++k) {
    if (outcome.type == Type::nominal && outcome.alternatives[k].available) {
      need(outcome.alternatives[k].available->expression.names(), rows);
    }
    need(spec.columns_of(outcome, k), available_rows(outcome, k, table, rows));
  }
  if (!spec.segments.empty()) need({spec.segments}, rows);
  return lacking;
}

Levels find_levels(const Spec& spec, const Table& table, bool every_row) {
  Levels levels;
  const Mask all(table.rows(), 1);
  for (const OutcomeSpec& outcome : spec.outcomes) {
    const Mask seen = every_row ? all : observed_rows(outcome, table);
    if (outcome.levels.empty() && outcome.type == Type::binary) {
      levels[outcome.name] = binary_levels(table.column(outcome.name));
    } else if (outcome.levels.empty() && outcome.type == Type::ordinal) {
      levels[outcome.name] = ordinal_levels(outcome, table, seen);
    }
    for (const std::string& name : outcome.on.value_or(Names())) {
      const Column* column = table.find(name);
      const Names factor = column == nullptr ? Names() : factor_levels(table, *column, seen);
      if (!factor.empty()) levels[factor_key(outcome.name, name)] = factor;
    }
  }
  if (spec.segments.empty()) return levels;
  const Column& column = table.column(spec.segments);
  const Names named = factor_levels(table, column, all);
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
    observed.code.assign(rows, -1);
    observed.lower.assign(rows, -infinity);
    observed.upper.assign(rows, infinity);
    for (int k = 0; k < equation_count(outcome); ++k) {
      observed.used.push_back(is_active ? available_rows(outcome, k, table, observed.seen)
                                        : observed.seen);
    }
    if (!is_active) continue;
    if (!outcome.lower.empty()) {
      read_limits(outcome, table, observed);
    } else if (outcome.type == Type::continuous || outcome.type == Type::count) {
      read_numbers(outcome, table, observed);
    } else {
      read_levels(outcome, table, observed);
    }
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
