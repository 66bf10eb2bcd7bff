#include "study/import.hpp"

#include <cmath>
#include <numeric>

#include "data/levels.hpp"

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
  return manifest;
}

}  // namespace

Results import_estimates(const Table& table, const ImportOptions& options) {
  const std::vector<double>& estimates = table.numbers(options.estimate);
  const std::vector<double> unknown(table.rows(), missing);
  const std::vector<double>& errors = options.se.empty() ? unknown : table.numbers(options.se);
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
    if (errors[row] < 0)
      reject("{}, column '{}': {} is negative. Correct it or leave it empty.", table.place(row),
             options.se, errors[row]);
  }

  Results results(describe(table, options, designs, methods));
  std::vector<int> replication;
  for (const std::size_t row : data_sets.example) {
    replication.push_back(++results.manifest.designs[designs.group[row]].replications);
  }
  Fit fit;
  for (std::size_t k = 0; k < rows.example.size(); ++k) {
    const std::size_t row = rows.example[k];
    const std::string name =
        options.parameter.empty() ? options.estimate : table.column(options.parameter).text(row);
    Values& truth = results.manifest.designs[designs.group[row]].truth;
    if (!std::isnan(truths[row]) &&
        truth.try_emplace(parameter_key(name), truths[row]).first->second != truths[row]) {
      reject("{}, column '{}': the truth is {} here and {} in other rows. Add that column to --by.",
             table.place(row), options.truth, truths[row], truth.at(parameter_key(name)));
    }
    if (!std::isnan(estimates[row])) fit.parameters.push_back({name, estimates[row], errors[row]});
    if (k + 1 < rows.example.size() && fits.group[rows.example[k + 1]] == fits.group[row]) continue;
    if (fit.parameters.empty()) fit = {Status::failed, "no estimate at " + table.place(row)};
    fit.seconds = missing;
    results.add({designs.group[row], replication[data_sets.group[row]], methods.group[row]},
                std::exchange(fit, {}));
  }
  return results;
}

}  // namespace covlab
