#include "report/tables/after_fit.hpp"

#include "estimation/inference/intervals.hpp"
#include "estimation/inference/ratio_test.hpp"
#include "parameters/parameters.hpp"
#include "report/tables/fit_table.hpp"
#include "report/tables/latex.hpp"

namespace covlab {
namespace {

/// With so many decimals, unless those would hide it.
std::string with_digits(double value, int digits) {
  const bool is_hidden = value != 0 && std::abs(value) < std::pow(10.0, -digits);
  return is_hidden ? fmt::format("{:.1e}", value) : rounded_text(value, digits);
}

/// Each fit's new ones come after the last that it shares with the earlier fits. What is held at 0
/// in all of them is left out.
Names all_parameters(const std::vector<Fit>& fits) {
  Names names;
  for (const Fit& fit : fits) {
    auto next = names.end();
    for (const Estimate& one : fit.parameters) {
      if (one.fixed && one.estimate == 0) continue;
      const auto known = std::ranges::find_if(names, std::bind_front(is_same_parameter, one.name));
      next = 1 + (known == names.end() ? names.insert(next, one.name) : known);
    }
  }
  return names;
}

std::string stars_of(const Estimate& one) {
  const double p = upper_tail(std::pow(one.estimate / one.se, 2), 1, one.df);
  std::string stars;
  for (const double level : {0.1, 0.05, 0.01}) stars += p < level ? "*" : "";
  return stars;
}

void add_parameter(const std::vector<Fit>& fits, const std::string& name,
                   const FitTableOptions& options, Grid& grid) {
  GridRow estimates{name};
  GridRow errors{""};
  for (const Fit& fit : fits) {
    const int k = position_in(fit, name);
    const Estimate one = k < 0 ? Estimate() : fit.parameters[k];
    const std::string error = one.fixed ? "fixed" : with_digits(one.se, options.digits);
    GridCell& cell = estimates.emplace_back(with_digits(one.estimate, options.digits));
    if (const std::string stars = options.stars ? stars_of(one) : ""; !stars.empty()) {
      cell.latex = fmt::format("{}$^{{{}}}$", latex_cell(cell), stars);
      cell.text += stars;
    }
    errors.emplace_back(error.empty() ? "" : "(" + error + ")");
  }
  grid.rows.push_back(std::move(estimates));
  grid.rows.push_back(std::move(errors));
}

void add_criteria(const std::vector<Fit>& fits, Grid& grid) {
  const auto add = [&](const char* label, const std::function<std::string(const Fit&)>& cell) {
    GridRow row{label};
    for (const Fit& fit : fits) row.emplace_back(cell(fit));
    if (std::ranges::count(row, GridCell()) < std::ssize(fits)) grid.rows.push_back(row);
  };
  const auto statistic = [](const char* name, int digits) {
    return
        [=](const Fit& fit) { return rounded_text(at_or(fit.statistics, name, missing), digits); };
  };
  for (const std::string kind : {"", "composite"}) {
    add(kind.empty() ? "Log-likelihood" : "Composite log-likelihood", [&](const Fit& fit) {
      const bool is_composite = at_or(fit.notes, "likelihood") == "composite";
      return is_composite == kind.empty() ? "" : rounded_text(fit.log_likelihood, 2);
    });
  }
  add("AIC", statistic("aic", 1));
  add("BIC", statistic("bic", 1));
  add("CLIC", statistic("clic", 1));
  add("Free parameters", statistic("free_parameters", 0));
  add("Observations", [](const Fit& fit) { return rounded_text(fit.observations, 0); });
  add("People", statistic("people", 0));
  add("Clusters", statistic("clusters", 0));
  add("Status",
      [](const Fit& fit) { return fit.status == Status::converged ? "" : name_of(fit.status); });
}

}  // namespace

Grid fits_side_by_side(const std::vector<Fit>& fits, const Names& names,
                       const FitTableOptions& options) {
  Grid grid{{joined(GridRow{""}, GridRow(names.begin(), names.end()))}};
  const Names all = all_parameters(fits);
  for (const std::string& name : options.parameters.empty() ? all : options.parameters) {
    if (std::ranges::none_of(fits, [&](const Fit& fit) { return position_in(fit, name) >= 0; }))
      reject("--parameter: no fit has '{}'. {}", name, suggestion(name, all));
    add_parameter(fits, name, options, grid);
  }
  add_criteria(fits, grid);
  grid.note = "Standard errors are in brackets.";
  if (options.stars) grid.note += " One, two and three stars mark p below 0.1, 0.05 and 0.01.";
  return grid;
}

Grid effect_matrix(const Fit& effects, const Names& rows, const Names& columns) {
  constexpr int digits = 4;
  Grid grid{{joined(GridRow{""}, GridRow(columns.begin(), columns.end()))}};
  auto next = effects.parameters.begin();
  for (const std::string& name : rows) {
    GridRow& row = grid.rows.emplace_back(GridRow{name});
    for (; row.size() <= columns.size(); ++next)
      row.emplace_back(with_digits(next->estimate, digits)).mcse = with_digits(next->se, digits);
  }
  grid.note = "How each row responds to each column, with standard errors in brackets.";
  return grid;
}

Grid scenario_table(const Fit& scenario) {
  const double level = scenario.statistics.at("level");
  Grid grid{{{"", "Base", "Scenario", "Change", "Std. error", "[" + percent_text(level) + " conf.",
              "interval]"}}};
  for (auto base = scenario.parameters.begin(); base < scenario.parameters.end(); base += 3) {
    const Estimate& change = base[2];
    const auto [lower, upper] = interval_of(change, level);
    GridRow& row = grid.rows.emplace_back(GridRow{base->name.substr(0, base->name.rfind('|'))});
    for (const double value :
         {base->estimate, base[1].estimate, change.estimate, change.se, lower, upper})
      row.emplace_back(readable(value));
  }
  return grid;
}

}  // namespace covlab
