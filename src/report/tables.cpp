#include "report/tables.hpp"

#include <cmath>

#include "report/latex.hpp"

namespace covlab {
namespace {

struct Statistic {
  std::string label;
  Measure measure;
  int decimals;  // -1 for the parameter's own
};

const std::array<Statistic, 5> paper_statistics{{{"Estimate", Measure::mean, -1},
                                                 {"APB", Measure::apb, 2},
                                                 {"ASE", Measure::ase, -1},
                                                 {"FSSD", Measure::fssd, -1},
                                                 {"RE", Measure::re, 2}}};

/// Three, or enough to show two digits of the smallest spread among the methods.
int decimals_for(const DesignSummary& design, const std::string& parameter) {
  double spread = 1e9;
  for (const Cell& cell : design.methods) {
    const Performance* row = cell.find(parameter);
    if (row != nullptr && (*row)[Measure::fssd].value > 0)
      spread = std::min(spread, (*row)[Measure::fssd].value);
  }
  if (spread >= 100 && spread < 1e9) return 0;
  return std::clamp(1 - static_cast<int>(std::floor(std::log10(spread))), 3, 9);
}

std::string entry(const Cell& cell, const std::string& parameter, const Statistic& statistic,
                  int decimals) {
  if (const Performance* row = cell.find(parameter)) {
    return rounded_text((*row)[statistic.measure].value,
                        statistic.decimals < 0 ? decimals : statistic.decimals);
  }
  const int position = index_of(names_of(cell.parameters), parameter);
  if (position < 0) return "";
  if (statistic.measure == Measure::mean)
    return fmt::format("{:.4g}", cell.parameters[position].estimate);
  return statistic.measure == Measure::apb ? "fixed" : "";
}

std::string with_error(const Measured& measured, int decimals) {
  if (std::isnan(measured.mcse)) return rounded_text(measured.value, decimals);
  return fmt::format("{} ({})", rounded_text(measured.value, decimals),
                     rounded_text(measured.mcse, decimals));
}

/// The methods from `first` to before `last`, side by side under their names.
std::string text_panel(const Results& results, const DesignSummary& summary, int design, int first,
                       int last) {
  Grid grid{{{"Parameter", "True"}}};
  for (const std::string& parameter : summary.parameters) {
    grid.rows.push_back({parameter, rounded_text(results.truth(design, parameter),
                                                 decimals_for(summary, parameter))});
  }
  std::string names;
  for (int m = first; m < last; ++m) {
    std::size_t start = 0;
    for (const std::size_t width : column_widths(grid)) start += width + 2;
    names.append(start - std::min(start - 1, display_width(names)), ' ');
    names += printable(results.manifest.methods[m].name);
    for (const Statistic& statistic : paper_statistics) {
      grid.rows[0].push_back(statistic.measure == Measure::mean ? "Mean" : statistic.label);
      for (std::size_t p = 0; p < summary.parameters.size(); ++p) {
        const std::string& parameter = summary.parameters[p];
        grid.rows[p + 1].push_back(
            entry(summary.methods[m], parameter, statistic, decimals_for(summary, parameter)));
      }
    }
  }
  return names + '\n' + to_text(grid);
}

bool fits_terminal(std::string_view text) {
  for (std::size_t first = 0; first < text.size(); first = text.find('\n', first) + 1) {
    if (display_width(text.substr(first, text.find('\n', first) - first)) > 100) return false;
  }
  return true;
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
  for (int m = 0; m < results.methods(); ++m) {
    grid.rows.push_back({results.manifest.methods[m].name});
    for (const Statistic& statistic : paper_statistics) {
      Names& row = grid.rows.emplace_back(Names{statistic.label});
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
  for (int m = 0; m < results.methods(); ++m) {
    const Cell& cell = summary[design].methods[m];
    Names& row = grid.rows.emplace_back(Names{results.manifest.methods[m].name});
    row.push_back(rounded_text(cell.log_likelihood.value, 3) + (cell.composite ? " (c)" : ""));
    for (const std::size_t count : cell.statuses) row.push_back(std::to_string(count));
    row.push_back(rounded_text(cell.mean_apb, 2));
    row.push_back(rounded_text(cell.seconds.value, 4));
    for (const auto& [name, fact] : results.manifest.designs[design].facts) {
      if (m == 0) grid.rows[0].push_back("True " + name);
      row.push_back(cell.found.contains(name) ? with_error(cell.found.at(name), 2) : "");
    }
  }
  return grid;
}

Grid measures_table(const Results& results, const Summary& summary, int design) {
  Grid grid{{{"Parameter", "n", "Bias", "Median bias", "RMSE", "RE", "Coverage", "Power",
              "Precision gain, %"}}};
  for (int m = 0; m < results.methods(); ++m) {
    grid.rows.push_back({results.manifest.methods[m].name});
    for (const Performance& row : summary[design].methods[m].rows) {
      const int decimals = decimals_for(summary[design], row.parameter) + 1;
      grid.rows.push_back(
          {row.parameter, std::to_string(row.n), with_error(row[Measure::bias], decimals),
           with_error(row[Measure::median_bias], decimals),
           with_error(row[Measure::rmse], decimals), with_error(row[Measure::re], 2),
           with_error(row[Measure::coverage], 3), with_error(row[Measure::power], 3),
           with_error(row[Measure::relative_precision], 1)});
    }
  }
  return grid;
}

Grid differences_table(const Results& results, const Summary& summary, int design) {
  const Names quantities{"log_likelihood", "seconds", "iterations", "evaluations"};
  Grid grid{{{"Less " + results.manifest.reference, "Log-likelihood", "Seconds", "Iterations",
              "Evaluations"}}};
  for (int m = 0; m < results.methods(); ++m) {
    if (results.manifest.methods[m].name == results.manifest.reference) continue;
    Names& row = grid.rows.emplace_back(quantities.size() + 1);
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

std::string table_note(const Results& results) {
  bool composite = false;
  results.for_each([&](const Slot&, const StoredFit& fit) {
    composite = composite || fit.note("likelihood") == "composite";
  });
  return fmt::format(
      "APB: absolute percentage bias. ASE: mean standard error. FSSD: standard deviation of the "
      "estimates. RE: ASE/FSSD. The measures use the fits with status {}.{}",
      join(results.manifest.keep, " or "),
      composite ? " (c): a composite log-likelihood, which cannot be compared with a full one."
                : "");
}

std::string tables_as_text(const Results& results, const Summary& summary) {
  std::string text = wrapped(results.manifest.title);
  for (int d = 0; d < results.designs(); ++d) {
    text += (d > 0 ? "\n" : "") + wrapped(design_title(results, d));
    for (int first = 0; first < results.methods() && !summary[d].parameters.empty();) {
      int last = std::min(first + 2, results.methods());
      if (!fits_terminal(text_panel(results, summary[d], d, first, last))) last = first + 1;
      text += '\n' + text_panel(results, summary[d], d, first, last);
      first = last;
    }
    const Grid methods = methods_table(results, summary, d);
    for (const Grid& panel :
         panels_of(methods, fits_terminal(to_text(methods)) ? methods.rows[0].size() : 4))
      text += '\n' + to_text(panel);
  }
  return text + '\n' + wrapped(table_note(results));
}

std::string tables_as_markdown(const Results& results, const Summary& summary) {
  std::string text = "# " + markdown_text(results.manifest.title) + "\n";
  for (int d = 0; d < results.designs(); ++d) {
    text += "\n## " + markdown_text(design_title(results, d)) + "\n";
    for (const Grid& panel : panels_of(paper_table(results, summary, d), 8))
      text += '\n' + to_markdown(panel);
    text += '\n' + to_markdown(methods_table(results, summary, d));
  }
  return text + '\n' + markdown_text(table_note(results)) + '\n';
}

std::string tables_as_latex(const Results& results, const Summary& summary) {
  std::string body;
  for (int d = 0; d < results.designs(); ++d) {
    const std::string title = results.manifest.title + ". " + design_title(results, d);
    body += to_latex(paper_table(results, summary, d), title + ".");
    body += to_latex(methods_table(results, summary, d), title + ": the fits.");
  }
  return latex_document(body + "\\noindent{\\footnotesize " + latex_text(table_note(results)) +
                        "\\par}\n");
}

}  // namespace covlab
