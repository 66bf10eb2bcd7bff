#include "study/store/import.hpp"

#include <cmath>
#include <numeric>

#include "table/levels.hpp"

namespace covlab {
namespace {

/// Numbers each row by the sorted order of its values in some columns.
struct Grouping {
  std::vector<int> group;
  std::vector<std::size_t> example;  ///< a row of each group
};

Grouping group_by(const Table& table, const Names& names) {
  std::vector<const Column*> columns;
  for (const std::string& name : names) {
    columns.push_back(&table.column(name));
    for (std::size_t row = 0; row < table.rows(); ++row) {
      if (!std::isnan(columns.back()->values[row])) continue;
      reject("{}, column '{}' is empty. Every row needs it; fill it in or remove the row.",
             table.place(row), name);
    }
  }
  const auto before = [&](std::size_t a, std::size_t b) {
    for (const Column* column : columns) {
      if (column->values[a] == column->values[b]) continue;
      return column->is_text() ? column->text(a) < column->text(b)
                               : column->values[a] < column->values[b];
    }
    return false;
  };
  std::vector<std::size_t> order(table.rows());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), before);
  Grouping result{std::vector<int>(table.rows()), {}};
  for (const std::size_t row : order) {
    if (result.example.empty() || before(result.example.back(), row)) result.example.push_back(row);
    result.group[row] = static_cast<int>(result.example.size()) - 1;
  }
  return result;
}

Manifest describe(const Table& table, const ImportOptions& options, const Grouping& designs,
                  const Grouping& methods) {
  Manifest manifest;
  manifest.title = Path(table.source()).stem().string();
  manifest.description = {fmt::format("These are estimates made by another program, read from {}.",
                                      Path(table.source()).filename().string())};
  for (const std::size_t row : methods.example)
    manifest.methods.push_back({table.column(options.method).text(row)});
  const Names names = names_of(manifest.methods);
  manifest.reference = options.reference.empty() ? names.front() : options.reference;
  if (!contains(names, manifest.reference)) {
    reject("--reference: {} has no method '{}'. {}", table.source(), options.reference,
           suggestion(options.reference, names));
  }
  for (const std::size_t row : designs.example) {
    Labels& varied = manifest.designs.emplace_back().varied;
    for (const std::string& name : options.by)
      varied.emplace_back(name, table.column(name).text(row));
  }
  manifest.level = options.level.value_or(manifest.level);
  return manifest;
}

std::vector<double> numbers_if_named(const Table& table, const std::string& name) {
  return name.empty() ? std::vector(table.rows(), missing) : table.numbers(name);
}

void require_within(const Table& table, const std::string& name, double high, bool may_be_zero) {
  const std::vector<double> values = numbers_if_named(table, name);
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (!(values[row] < 0 || values[row] > high || (values[row] == 0 && !may_be_zero))) continue;
    reject("{}, column '{}': {} is {}. Correct it or leave it empty.", table.place(row), name,
           values[row], values[row] < 0 ? "negative" : "out of range");
  }
}

}  // namespace

Results import_estimates(const Table& table, const ImportOptions& options) {
  const std::vector<double>& estimates = table.numbers(options.estimate);
  const std::vector<double> errors = numbers_if_named(table, options.se);
  const std::vector<double> lower = numbers_if_named(table, options.lower);
  const std::vector<double> upper = numbers_if_named(table, options.upper);
  const std::vector<double> df = numbers_if_named(table, options.df);
  const std::vector<double> p = numbers_if_named(table, options.p);
  constexpr double no_limit = std::numeric_limits<double>::infinity();
  require_within(table, options.se, no_limit, true);
  require_within(table, options.df, no_limit, false);
  require_within(table, options.p, 1, true);
  const auto one_truth = parse_number(options.truth);
  const std::vector<double> truths =
      one_truth ? std::vector(table.rows(), *one_truth) : table.numbers(options.truth);
  const Grouping designs = group_by(table, options.by);
  const Grouping methods = group_by(table, {options.method});
  Names keys = options.by;
  keys.push_back(options.replication);
  const Grouping data_sets = group_by(table, keys);
  keys.push_back(options.method);
  const Grouping fits = group_by(table, keys);
  if (!options.parameter.empty()) keys.push_back(options.parameter);
  const Grouping rows = group_by(table, keys);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::size_t other = rows.example[rows.group[row]];
    if (other != row) {
      reject(
          "{} has the same {} as {}. Name the columns that tell them apart with --by or "
          "--parameter.",
          table.place(row), join(keys), table.place(other));
    }
    if (std::isinf(estimates[row]) || std::isinf(errors[row]) || std::isinf(truths[row]))
      reject("{} has an infinite value. Leave it empty, or list it with --missing.",
             table.place(row));
  }

  Results results(describe(table, options, designs, methods));
  std::vector<int> replication;
  for (const std::size_t row : data_sets.example) {
    replication.push_back(++results.manifest.designs[designs.group[row]].replications);
  }
  const auto name_in = [&](std::size_t row) {
    return options.parameter.empty() ? options.estimate : table.column(options.parameter).text(row);
  };
  std::set<std::pair<int, std::string>> varying;  // by design and key
  for (std::size_t row = 0; row < table.rows(); ++row) {
    Values& truth = results.manifest.designs[designs.group[row]].truth;
    const std::string key = parameter_key(name_in(row));
    if (!std::isnan(truths[row]) &&
        truth.try_emplace(key, truths[row]).first->second != truths[row])
      varying.emplace(designs.group[row], key);
  }
  for (const auto& [design, key] : varying) results.manifest.designs[design].truth.erase(key);
  if (!varying.empty()) {
    results.manifest.warnings.push_back(fmt::format(
        "the truth of {} varies by replication, so each estimate is set against its own; if those "
        "are different designs, tell them apart with --by",
        varying.begin()->second));
  }
  Fit fit;
  Values truth;
  for (std::size_t k = 0; k < rows.example.size(); ++k) {
    const std::size_t row = rows.example[k];
    const std::string name = name_in(row);
    if (varying.contains({designs.group[row], parameter_key(name)}))
      truth[parameter_key(name)] = truths[row];
    if (!std::isnan(estimates[row])) {
      fit.parameters.push_back({.name = name,
                                .estimate = estimates[row],
                                .se = errors[row],
                                .lower = lower[row],
                                .upper = upper[row],
                                .df = df[row]});
    }
    if (!std::isnan(p[row])) fit.tests.push_back({name, p[row]});
    if (k + 1 < rows.example.size() && fits.group[rows.example[k + 1]] == fits.group[row]) continue;
    if (fit.parameters.empty()) fit = {Status::failed, "no estimate at " + table.place(row)};
    fit.seconds = missing;
    results.add({designs.group[row], replication[data_sets.group[row]], methods.group[row]},
                std::exchange(fit, {}), std::exchange(truth, {}));
  }
  return results;
}

}  // namespace covlab
