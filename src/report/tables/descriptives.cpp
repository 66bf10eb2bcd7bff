#include "report/tables/descriptives.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "covlab/fit.hpp"

namespace covlab {
namespace {

// Whole numbers with no more values than this are counted too, since they are likely to be codes.
constexpr std::size_t few_values = 10;
constexpr std::size_t most_listed = 30;

std::string statistic_text(double value) {
  if (std::isnan(value)) return "";
  return value == std::round(value) && std::abs(value) < 1e15 ? exact_text(value)
                                                              : fmt::format("{:.5g}", value);
}

/// The mean and standard deviation of the finite values, then the least and the greatest of all.
GridRow moments_of(const std::vector<double>& sorted) {
  if (sorted.empty()) return {};
  double count = 0;
  double mean = 0;
  double squares = 0;
  for (const double value : sorted) {
    if (std::isinf(value)) continue;
    const double before = value - mean;
    mean += before / ++count;
    squares += before * (value - mean);
  }
  return {statistic_text(count > 0 ? mean : missing),
          statistic_text(count > 1 ? std::sqrt(squares / (count - 1)) : missing),
          statistic_text(sorted.front()), statistic_text(sorted.back())};
}

std::string type_of(const Column& column, bool is_id, std::size_t different) {
  if (is_id) return counted(different, "id");
  if (column.is_logical()) return "false or true";
  if (!column.doubt.message.empty()) return "text, in doubt";
  if (column.is_text()) return "text, " + counted(different, "level");
  return column.value_labels.empty() ? "number" : "labelled codes";
}

void add_column(const Column& column, bool is_id, Grid& grid) {
  std::vector<double> sorted = column.values;
  const std::size_t absent = std::erase_if(sorted, [](double value) { return std::isnan(value); });
  std::sort(sorted.begin(), sorted.end());
  std::vector<std::pair<double, std::size_t>> counts;
  for (const double value : sorted) {
    if (counts.empty() || counts.back().first != value) counts.emplace_back(value, 0);
    ++counts.back().second;
  }
  const bool has_moments = !is_id && (!column.is_text() || column.is_logical());
  grid.rows.push_back(joined({column.name, type_of(column, is_id, counts.size()),
                              std::to_string(sorted.size()), "", std::to_string(absent)},
                             has_moments ? moments_of(sorted) : GridRow()));
  const bool are_codes =
      counts.size() <= (column.value_labels.empty() ? few_values : most_listed) &&
      std::all_of(sorted.begin(), sorted.end(),
                  [](double value) { return value == std::round(value); });
  if (is_id || !(column.is_text() || are_codes)) return;
  const auto label_of = [&](double value) {
    if (column.is_text()) return column.labels[static_cast<std::size_t>(value)];
    return exact_text(value) +
           (column.value_labels.contains(value) ? " " + column.value_labels.at(value) : "");
  };
  if (column.is_text()) {
    std::sort(counts.begin(), counts.end(),
              [&](const auto& a, const auto& b) { return label_of(a.first) < label_of(b.first); });
  }
  for (std::size_t k = 0; k < std::min(counts.size(), most_listed); ++k) {
    const auto [value, count] = counts[k];
    grid.rows.push_back(
        {"", shortened(label_of(value), 30), std::to_string(count),
         rounded_text(100.0 * static_cast<double>(count) / static_cast<double>(sorted.size()), 1)});
  }
  if (counts.size() > most_listed)
    grid.rows.push_back({"", fmt::format("and {} more", counts.size() - most_listed)});
}

}  // namespace

Grid descriptives(const Table& table, const Names& ids) {
  Grid grid{{{"Column", "Read as", "Count", "%", "Missing", "Mean", "Std. dev.", "Min", "Max"}}, 2};
  for (const Column& column : table.columns()) {
    const auto is_it = [&](const std::string& name) { return table.find(name) == &column; };
    add_column(column, std::any_of(ids.begin(), ids.end(), is_it), grid);
  }
  for (GridRow& row : grid.rows) row.resize(grid.columns());
  return grid;
}

}  // namespace covlab
