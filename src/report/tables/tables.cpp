#include "report/tables/tables.hpp"

#include <cmath>

#include "estimation/inference/intervals.hpp"
#include "report/tables/latex.hpp"

namespace covlab {
namespace {

struct Statistic {
  std::string label;
  Measure measure;
  int decimals;           // -1 for those that suit the parameters
  bool is_count = false;  // of the fits that entered the measure
  bool is_truth = false;
};

/// The paper's, and then each count that is well below the one before. A method whose true values
/// are not the design's has them first.
std::vector<Statistic> statistics_of(const Results& results, const Cell& cell, int design) {
  std::vector<Statistic> all{{"Estimate", Measure::mean, -1}, {"APB", Measure::apb, 2},
                             {"ASE", Measure::ase, -1},       {"FSSD", Measure::fssd, -1},
                             {"RE", Measure::re, 2},          {"Coverage", Measure::coverage, 3}};
  const auto has_own_truth = [&](const Performance& row) {
    const double common = results.truth(design, row.parameter);
    return !std::isnan(row.truth) && !(std::abs(row.truth - common) <= 1e-9 * std::abs(common));
  };
  if (std::ranges::any_of(cell.rows, has_own_truth))
    all.insert(all.begin(), {"Own truth", Measure::mean, -1, false, true});
  const auto add_if = [&](const char* label, Measure measure, auto differs) {
    if (std::any_of(cell.rows.begin(), cell.rows.end(), differs))
      all.push_back({label, measure, 0, true});
  };
  add_if("Fits", Measure::mean,
         [&](const auto& row) { return !is_nearly(row.n, results.replications(design)); });
  add_if("With SE", Measure::ase, [](const auto& row) { return !is_nearly(row.n_se, row.n); });
  add_if("With interval", Measure::coverage, [](const auto& row) {
    return !is_nearly(row.n_intervals, row.n_se) || !is_nearly(row.n_se, row.n_intervals);
  });
  return all;
}

/// The most fits that a measure lacks without a count that says so.
std::size_t most_lacking(const Results& results, const Summary& summary) {
  std::size_t most = 0;
  for (int d = 0; d < results.designs(); ++d) {
    const auto add = [&](std::size_t count, std::size_t expected) {
      if (count < expected && is_nearly(count, expected)) most = std::max(most, expected - count);
    };
    for (const Cell& cell : summary[d].methods) {
      for (const Performance& row : cell.rows) {
        add(row.n, results.replications(d));
        add(row.n_se,
            is_nearly(row.n_se, results.replications(d)) ? results.replications(d) : row.n);
      }
    }
  }
  return most;
}

std::vector<int> planned_methods(const Results& results, int design) {
  std::vector<int> methods = first_integers(results.methods());
  std::erase_if(methods, [&](int m) { return !results.manifest.is_planned(design, m); });
  return methods;
}

/// The tables that come before the study's own, and before those of each design.
std::vector<Grid> leading_tables(const Results& results, const Overview& overview) {
  std::vector<Grid> all{results.designs() > few_designs ? overview.designs : overview.focus,
                        overview.tests, overview.scores, overview.solutions};
  std::erase_if(all, [](const Grid& table) { return table.rows.empty(); });
  return all;
}

std::string entry(const Cell& cell, const std::string& parameter, const Statistic& statistic,
                  int decimals) {
  if (const Performance* row = cell.find(parameter)) {
    if (statistic.is_count) return std::to_string(row->count(statistic.measure));
    return rounded_text(statistic.is_truth ? row->truth : (*row)[statistic.measure].value,
                        statistic.decimals < 0 ? decimals : statistic.decimals);
  }
  const int position = index_of(names_of(cell.parameters), parameter);
  if (position < 0 || statistic.is_count || statistic.is_truth) return "";
  if (statistic.measure == Measure::mean)
    return rounded_text(cell.parameters[position].estimate, decimals);
  return statistic.measure == Measure::apb ? "fixed" : "";
}

std::string with_error(const Measured& measured, int decimals) {
  if (std::isnan(measured.mcse)) return rounded_text(measured.value, decimals);
  return fmt::format("{} ({})", rounded_text(measured.value, decimals),
                     rounded_text(measured.mcse, decimals));
}

/// The methods side by side under their names.
std::string text_panel(const Results& results, const DesignSummary& summary, int design,
                       std::span<const int> methods) {
  Grid grid{{{"Parameter", "True"}}};
  const int decimals = decimals_for(summary);
  for (const std::string& parameter : summary.parameters) {
    grid.rows.push_back({parameter, rounded_text(results.truth(design, parameter), decimals)});
  }
  std::string names;
  for (const int m : methods) {
    std::size_t start = 0;
    for (const std::size_t width : column_widths(grid)) start += width + 2;
    names.append(start - std::min(start - 1, display_width(names)), ' ');
    names += printable(results.manifest.methods[m].name);
    for (const Statistic& statistic : statistics_of(results, summary.methods[m], design)) {
      const std::map<std::string, std::string> short_labels{{"Estimate", "Mean"},
                                                            {"Coverage", "Cover"}};
      grid.rows[0].push_back(at_or(short_labels, statistic.label, statistic.label));
      for (std::size_t p = 0; p < summary.parameters.size(); ++p) {
        const std::string& parameter = summary.parameters[p];
        grid.rows[p + 1].push_back(entry(summary.methods[m], parameter, statistic, decimals));
      }
    }
  }
  return names + '\n' + to_text(grid);
}

bool fits_terminal(std::string_view text) {
  for (std::size_t first = 0; first < text.size(); first = text.find('\n', first) + 1) {
    if (display_width(text.substr(first, text.find('\n', first) - first)) > terminal_width)
      return false;
  }
  return true;
}

std::string methods_as_text(const Results& results, const Summary& summary, int d) {
  std::string text;
  const Grid methods = methods_table(results, summary, d);
  for (const Grid& panel :
       panels_of(methods, fits_terminal(to_text(methods)) ? methods.columns() : 4))
    text += '\n' + to_text(panel);
  return text;
}

std::string table_as_text(const Grid& table) {
  std::string text = '\n' + wrapped(table.title());
  for (const Grid& panel : panels_within(table, column_widths(table), terminal_width, 2))
    text += '\n' + to_text(panel);
  return text + wrapped(table.note);
}

/// What the author has asked to see, how the fits went, and where the rest is.
std::string focus_as_text(const Results& results, const Summary& summary,
                          const Overview& overview) {
  std::string text = wrapped(results.manifest.title);
  for (const Grid& table : leading_tables(results, overview)) text += table_as_text(table);
  for (int d = 0; results.designs() <= few_designs && d < results.designs(); ++d) {
    if (results.designs() > 1) text += '\n' + wrapped(design_title(results, d));
    text += methods_as_text(results, summary, d);
  }
  Names own;
  for (const Grid& table : overview.chosen) own.push_back("tables/" + table.name + ".tex");
  return text + '\n' +
         wrapped("Every parameter is in table.md and report.html." +
                 (own.empty() ? "" : " For a paper: " + join(own) + "."));
}

std::string design_as_text(const Results& results, const Summary& summary, int d) {
  std::string text = wrapped(design_title(results, d));
  const std::vector<int> planned = planned_methods(results, d);
  for (std::span<const int> left = planned; !left.empty() && !summary[d].parameters.empty();) {
    std::span<const int> some = left.first(std::min<std::size_t>(2, left.size()));
    if (!fits_terminal(text_panel(results, summary[d], d, some))) some = left.first(1);
    text += '\n' + text_panel(results, summary[d], d, some);
    left = left.subspan(some.size());
  }
  return text + methods_as_text(results, summary, d);
}

}  // namespace

Grid paper_table(const Results& results, const Summary& summary, int design) {
  const DesignSummary& here = summary[design];
  Grid grid{{{"Parameter"}, {"True value"}}};
  for (const std::string& parameter : here.parameters) {
    grid.rows[0].push_back(parameter);
    grid.rows[1].push_back(
        rounded_text(results.truth(design, parameter), decimals_for(here, parameter)));
  }
  for (const int m : planned_methods(results, design)) {
    grid.rows.push_back({results.manifest.methods[m].name});
    for (const Statistic& statistic : statistics_of(results, here.methods[m], design)) {
      GridRow& row = grid.rows.emplace_back(GridRow{statistic.label});
      for (const std::string& parameter : here.parameters) {
        row.push_back(entry(here.methods[m], parameter, statistic, decimals_for(here, parameter)));
      }
    }
  }
  return grid;
}

Grid methods_table(const Results& results, const Summary& summary, int design) {
  Grid grid{{{"Method", "Mean log-lik.", "Converged", "Boundary", "Not conv.", "Failed", "Mean APB",
              "Seconds"}}};
  for (const int m : planned_methods(results, design)) {
    const Cell& cell = summary[design].methods[m];
    GridRow& row = grid.rows.emplace_back(GridRow{results.manifest.methods[m].name});
    row.push_back(rounded_text(cell.log_likelihood.value, 3) + (cell.composite ? " (c)" : ""));
    for (const std::size_t count : cell.statuses) row.push_back(std::to_string(count));
    row.push_back(rounded_text(cell.mean_apb, 2));
    row.push_back(rounded_text(cell.seconds.value, 4));
    for (const auto& [name, fact] : results.manifest.designs[design].facts) {
      const auto has_it = [&, &fact_name = name](const Cell& other) {
        return other.found.contains(fact_name);
      };
      if (std::ranges::none_of(summary[design].methods, has_it)) continue;
      if (grid.rows.size() == 2) grid.rows[0].push_back("True " + name);
      row.push_back(cell.found.contains(name) ? with_error(cell.found.at(name), 2) : "");
    }
  }
  return grid;
}

Grid measures_table(const Results& results, const Summary& summary, int design) {
  Grid grid{{{"Parameter", "n", "Bias", "Median bias", "RMSE", "RE", "Coverage", "Width", "Power",
              "Precision gain, %"}}};
  const int decimals = decimals_for(summary[design]) + 1;
  for (const int m : planned_methods(results, design)) {
    grid.rows.push_back({results.manifest.methods[m].name});
    for (const Performance& row : summary[design].methods[m].rows) {
      grid.rows.push_back(
          {row.parameter, std::to_string(row.n), with_error(row[Measure::bias], decimals),
           with_error(row[Measure::median_bias], decimals),
           with_error(row[Measure::rmse], decimals), with_error(row[Measure::re], 2),
           with_error(row[Measure::coverage], 3), with_error(row[Measure::width], decimals - 1),
           with_error(row[Measure::power], 3), with_error(row[Measure::relative_precision], 1)});
    }
  }
  return grid;
}

Grid differences_table(const Results& results, const Summary& summary, int design) {
  const Names quantities{"log_likelihood", "seconds", "iterations", "evaluations"};
  Grid grid{{{"Less " + results.manifest.reference, "Log-likelihood", "Seconds", "Iterations",
              "Evaluations"}}};
  for (const int m : planned_methods(results, design)) {
    if (results.manifest.methods[m].name == results.manifest.reference) continue;
    GridRow& row = grid.rows.emplace_back(quantities.size() + 1);
    row[0] = results.manifest.methods[m].name;
    for (const PairedDifference& paired : summary[design].methods[m].differences) {
      const int column = index_of(quantities, paired.quantity);
      if (column >= 0) row[column + 1] = with_error(paired.difference, column < 2 ? 4 : 2);
    }
  }
  return grid;
}

std::string design_title(const Results& results, int design) {
  const std::string count = counted(results.replications(design), "replication");
  const std::string label = label_of(results.manifest.designs[design].varied);
  if (label.empty()) return count;
  return fmt::format("Design {}: {}; {}", design + 1, label, count);
}

std::string table_note(const Results& results, const Summary& summary) {
  bool composite = false;
  bool is_narrowed = false;
  for (const DesignSummary& design : summary) {
    for (const Cell& cell : design.methods) {
      composite = composite || cell.composite;
      is_narrowed =
          is_narrowed || (cell.mean_apb != cell.own_mean_apb && !std::isnan(cell.own_mean_apb));
    }
  }
  std::string text = fmt::format(
      "APB: absolute percentage bias. ASE: mean standard error. FSSD: standard deviation of the "
      "estimates. RE: ASE/FSSD. Coverage is of each method's own {} intervals. The measures use "
      "the "
      "fits with status {}",
      percent_text(results.manifest.level), join(results.manifest.keep, " or "));
  for (const auto& method : results.manifest.methods) {
    if (!method.keep.empty())
      text += fmt::format("; for {}, {}", method.name, join(method.keep, " or "));
  }
  text += '.';
  if (const std::size_t most = most_lacking(results, summary); most > 0) {
    text += fmt::format(
        " Where no count is shown, a measure leaves out at most {}; summary.csv has the counts.",
        counted(most, "fit"));
  }
  if (is_narrowed) {
    const bool is_common = std::all_of(
        summary.begin(), summary.end(),
        [&](const DesignSummary& design) { return design.shared == summary[0].shared; });
    const Names& shared = summary[0].shared;
    text += fmt::format(" Mean APB is over the parameters that all the methods estimate{}.",
                        is_common ? ": " + (shared.empty() ? "none" : join_some(shared, 12)) : "");
  }
  if (composite)
    text += " (c): a composite log-likelihood, which cannot be compared with a full one.";
  return text;
}

std::string tables_as_text(const Results& results, const Summary& summary,
                           const Overview& overview) {
  if (!overview.focus.rows.empty()) return focus_as_text(results, summary, overview);
  std::string text = wrapped(results.manifest.title);
  const bool is_few = results.designs() <= few_designs;
  for (int d = 0; is_few && d < results.designs(); ++d)
    text += (d > 0 ? "\n" : "") + design_as_text(results, summary, d);
  if (is_few) text += '\n' + wrapped(table_note(results, summary));
  for (const Grid& table : joined(leading_tables(results, overview), overview.chosen))
    text += table_as_text(table);
  return is_few ? text : text + "\nEach design's own table is in table.md and report.html.\n";
}

std::string tables_as_markdown(const Results& results, const Summary& summary,
                               const Overview& overview) {
  std::string text = "# " + markdown_text(results.manifest.title) + "\n";
  for (const Grid& table : joined(leading_tables(results, overview), overview.chosen))
    text += '\n' + to_markdown(table);
  for (int d = 0; d < results.designs(); ++d) {
    text += "\n## " + markdown_text(design_title(results, d)) + "\n";
    for (const Grid& panel : panels_of(paper_table(results, summary, d), 8))
      text += '\n' + to_markdown(panel);
    text += '\n' + to_markdown(methods_table(results, summary, d));
  }
  return text + '\n' + markdown_text(table_note(results, summary)) + '\n';
}

std::string tables_as_latex(const Results& results, const Summary& summary,
                            const Overview& overview) {
  std::string body;
  // A float must not share its page with a longtable, which would overrun it.
  for (const Grid& table : joined(leading_tables(results, overview), overview.chosen))
    body += to_latex(table, LatexColumns::natural) + "\\clearpage\n";
  for (int d = 0; d < results.designs(); ++d) {
    const std::string title = results.manifest.title + ". " + design_title(results, d);
    Grid estimates = paper_table(results, summary, d);
    estimates.caption = title + ".";
    Grid fits = methods_table(results, summary, d);
    fits.caption = title + ": the fits.";
    body += to_latex(estimates, LatexColumns::wrapping) + to_latex(fits, LatexColumns::wrapping);
  }
  return latex_document(body + "\\noindent{\\footnotesize " +
                        latex_text(table_note(results, summary)) + "\\par}\n");
}

}  // namespace covlab
