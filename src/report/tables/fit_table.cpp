#include "report/tables/fit_table.hpp"

#include <cmath>

#include "estimation/inference/intervals.hpp"
#include "parameters/parameters.hpp"
#include "report/tables/grid.hpp"
#include "study/measures/measures.hpp"
#include "table/csv.hpp"

namespace covlab {
namespace {

struct Significance {
  Significance(const Fit& fit, const Estimate& parameter)
      : z(parameter.estimate / parameter.se),
        p(upper_tail(z * z, 1, parameter.df)),
        interval(interval_of(parameter, level_of(fit))) {}

  double z, p;
  Interval interval;
};

std::string p_text(double p) { return p < 1e-4 ? "<0.0001" : rounded_text(p, 4); }

std::string tests_text(const Fit& fit) {
  Grid grid{{{"Test", "Statistic", "df", "p"}}};
  std::string remarks;
  for (const HypothesisTest& test : fit.tests) {
    if (!std::isnan(test.p) || !std::isnan(test.statistic)) {
      grid.rows.push_back({shortened(test.name), rounded_text(test.statistic, 3),
                           exact_text(test.df), p_text(test.p)});
    }
    if (test.message.empty()) continue;
    remarks += wrapped(fmt::format("  {}: {}{}", test.name,
                                   std::isnan(test.p) ? "no p, since " : "", test.message),
                       "    ");
  }
  return '\n' + (grid.rows.size() > 1 ? to_text(grid) : "") + remarks;
}

/// What a block structure holds at 0 is left out.
Grid posterior(const Fit& fit, const std::vector<Parameter>& outline) {
  Names coefficients;
  for (const Parameter& parameter : outline) {
    if (parameter.kind == Parameter::Kind::coefficient) coefficients.push_back(parameter.name);
  }
  Grid grid{{{"", "Mean", "Std. dev.", percent_text((1 - level_of(fit)) / 2),
              percent_text((1 + level_of(fit)) / 2), "R-hat", "Eff. size", "In tails"}}};
  const Table& diagnostics = fit.tables.at("diagnostics");
  for (const Estimate& parameter : fit.parameters) {
    if (parameter.fixed && !contains(coefficients, parameter.name)) continue;
    GridRow& row =
        grid.rows.emplace_back(GridRow{parameter.name, readable(parameter.estimate),
                                       parameter.fixed ? "(fixed)" : readable(parameter.se),
                                       readable(parameter.lower), readable(parameter.upper)});
    const int at = index_of(diagnostics.column("parameter").labels, parameter.name);
    if (at < 0) continue;
    row.push_back(rounded_text(diagnostics.numbers("r_hat")[at], 3));
    row.push_back(rounded_text(diagnostics.numbers("effective_size")[at], 0));
    row.push_back(rounded_text(diagnostics.numbers("tail_effective_size")[at], 0));
  }
  return grid;
}

/// As in Tables 3 and 5 of Aboutaleb, Danaf, Xie and Ben-Akiva.
std::string path_text(const Fit& fit, Names key) {
  const Table& path = fit.tables.at("path");
  const bool by_wald = !std::isnan(path.numbers("wald")[0]);
  Grid grid{{joined({"k", "p", "Blocks"}, by_wald ? GridRow{"Wald", "BIC", ""}
                                                  : GridRow{"Training", "Validation", "Less best",
                                                            "Std. error", "Gap", ""})},
            3};
  for (std::size_t r = 0; r < path.rows(); ++r) {
    const auto number = [&](const char* name) { return rounded_text(path.numbers(name)[r], 1); };
    GridRow& row = grid.rows.emplace_back(
        joined({path.column("k").text(r), path.column("p").text(r), path.column("blocks").text(r)},
               by_wald ? GridRow{number("wald"), number("bic")}
                       : GridRow{number("training"), number("validation"), number("difference"),
                                 number("se"), fmt::format("{:.2g}", path.numbers("gap")[r])}));
    row.emplace_back(path.numbers("chosen")[r] == 1 ? "chosen" : "");
  }
  for (std::size_t k = 0; k < key.size(); ++k) key[k] = fmt::format("{} {}", k + 1, key[k]);
  return to_text(grid) + wrapped("The coefficients: " + join(key) + ".", "  ");
}

}  // namespace

double level_of(const Fit& fit) { return at_or(fit.statistics, "level", usual_level); }

std::string readable(double value) {
  if (std::isnan(value)) return "";
  const double size = std::abs(value);
  if (size != 0 && (size < 1e-3 || size >= 1e8)) return fmt::format("{:.4e}", value);
  return rounded_text(value, size < 1e3 ? 5 : 1);
}

Grid coefficient_grid(const Fit& fit) {
  const bool by_t = std::any_of(fit.parameters.begin(), fit.parameters.end(),
                                [](const Estimate& one) { return !std::isnan(one.df); });
  Grid grid{{{"", "Estimate", "Std. error", by_t ? "t" : "z", by_t ? "P>|t|" : "P>|z|",
              "[" + percent_text(level_of(fit)) + " conf.", "interval]"}}};
  for (const Estimate& parameter : fit.parameters) {
    const auto [z, p, interval] = Significance(fit, parameter);
    grid.rows.push_back({parameter.name, readable(parameter.estimate),
                         parameter.fixed ? "(fixed)" : readable(parameter.se), rounded_text(z, 2),
                         p_text(p), readable(interval.lower), readable(interval.upper)});
  }
  return grid;
}

std::string fit_as_text(const Fit& fit, const Method& method) {
  const auto statistic = [&](const char* name) { return at_or(fit.statistics, name, missing); };
  const auto note = [&](const char* name) { return at_or(fit.notes, name); };
  std::string text = wrapped(method.name + ": " + method.description, "  ");
  text += wrapped(
      "Status: " + name_of(fit.status) + (fit.message.empty() ? "" : " (" + fit.message + ")"),
      "  ");
  if (!std::isnan(statistic("rows_read"))) {
    text += wrapped(
        fmt::format("Rows: {} read, {} used{}", statistic("rows_read"), statistic("rows_used"),
                    note("left_out").empty() ? "" : "; left out: " + note("left_out")),
        "  ");
  }
  const bool is_posterior = method.model && note("inference") == "posterior";
  if (is_posterior && fit.tables.contains("path"))
    text += '\n' + path_text(fit, structure_of(*method.model, fit).random);
  if (!fit.parameters.empty())
    text += '\n' + to_text(is_posterior ? posterior(fit, method.model->outline({}))
                                        : coefficient_grid(fit));
  Grid facts{{}, 2};
  const auto add = [&](const std::string& label, const std::string& value) {
    if (!value.empty()) facts.rows.push_back({label, value});
  };
  add(note("likelihood") == "composite" ? "Composite log-likelihood" : "Log-likelihood",
      rounded_text(fit.log_likelihood, 4));
  add("Constants only",
      rounded_text(statistic("constants_only_log_likelihood"), 4) + note("constants_only"));
  if (!std::isnan(statistic("mcfadden_r2"))) {
    add("McFadden's R2", fmt::format("{:.4f}, adjusted {:.4f}, against constants only",
                                     statistic("mcfadden_r2"), statistic("mcfadden_adjusted_r2")));
  }
  if (!std::isnan(statistic("resamples"))) {
    std::string title = at_or(fit.notes, "resampling", "bootstrap");
    title[0] = static_cast<char>(std::toupper(title[0]));
    add(title,
        fmt::format("{} resamples, {} failed; the intervals are {} ones", statistic("resamples"),
                    statistic("failed_resamples"), at_or(fit.notes, "intervals", "percentile")));
  }
  add("Log prior", rounded_text(statistic("log_prior"), 4));
  add("Moments", exact_text(statistic("moments")));
  for (const auto& [name, value] : fit.statistics) {
    if (name.starts_with("first_stage_f("))
      add("First stage's F " + name.substr(name.find('(')), rounded_text(value, 2));
  }
  add("AIC", rounded_text(statistic("aic"), 3));
  add("BIC", rounded_text(statistic("bic"), 3));
  add("CLIC", rounded_text(statistic("clic"), 3));
  add("Observations", exact_text(fit.observations));
  add("People", exact_text(statistic("people")));
  add("Clusters", exact_text(statistic("clusters")));
  add("Acceptance rate", rounded_text(statistic("acceptance"), 3));
  add("Divergences", exact_text(statistic("divergences")));
  add("Partition", note("partition"));
  add("Free parameters", exact_text(statistic("free_parameters")));
  add("Starts that agree", exact_text(statistic("starts_agreeing")));
  const double error = statistic("integration_error");
  Names methods{note("integration")};
  if (!note("mixing").empty())
    methods.push_back(fmt::format("mixing by {}, {:.0f} points a person", note("mixing"),
                                  statistic("mixing_points")));
  std::erase(methods, "");
  add("Integration",
      join(methods, "; ") + (std::isnan(error)
                                 ? ""
                                 : fmt::format("; error in the log-likelihood about {:.{}g}", error,
                                               error < 9 ? 1 : 3)));
  add("Effort",
      fmt::format("{}{}, {:.3g} s", counted(fit.iterations, "iteration"),
                  is_posterior ? " a chain" : ", " + counted(fit.evaluations, "evaluation"),
                  fit.seconds));
  return text + '\n' + to_text(facts) + (fit.tests.empty() ? "" : tests_text(fit));
}

Fit at_level(Fit fit, double level) {
  for (const Estimate& parameter : fit.parameters) {
    if (level == level_of(fit) || (std::isnan(parameter.lower) && std::isnan(parameter.upper)))
      continue;
    reject(
        "the interval of {} is the estimator's own, at the level {}. Fit again with the level {}.",
        parameter.name, level_of(fit), level);
  }
  fit.statistics["level"] = level;
  return fit;
}

std::string coefficients_as_csv(const Fit& fit) {
  std::string text = csv_line({"parameter", "estimate", "se", "z", "p", "lower", "upper", "fixed"});
  for (const Estimate& parameter : fit.parameters) {
    const auto [z, p, interval] = Significance(fit, parameter);
    Names cells{parameter.name};
    for (const double value :
         {parameter.estimate, parameter.se, z, p, interval.lower, interval.upper})
      cells.push_back(exact_text(value));
    cells.emplace_back(parameter.fixed ? "1" : "0");
    text += csv_line(cells);
  }
  return text;
}

}  // namespace covlab
