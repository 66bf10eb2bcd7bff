#include "report/publish.hpp"

#include "data/csv.hpp"
#include "report/chain_plots.hpp"
#include "report/covariance_plot.hpp"
#include "report/csv_files.hpp"
#include "report/fit_table.hpp"
#include "report/pivot_forms.hpp"
#include "report/report.hpp"
#include "report/tables.hpp"

namespace covlab {
namespace {

/// A paper must not go on printing the numbers of an earlier summary.
void remove_table(const Path& folder, const std::string& name) {
  std::error_code absent;
  for (const char* type : {".csv", ".md", ".tex"})
    std::filesystem::remove(folder / (name + type), absent);
}

void write_table(const Path& folder, const Pivot& table) {
  if (table.rows.empty()) return;
  make_folder(folder);
  write_file(folder / (table.name + ".csv"), to_csv(table));
  write_file(folder / (table.name + ".md"), to_markdown(table));
  write_file(folder / (table.name + ".tex"), to_latex(table));
}

}  // namespace

Published publish(const Path& folder, const Results& results) {
  const Summary summary = summarise(results);
  write_summary_files(folder, results, summary);
  const Overview overview = overview_of(results, summary);
  for (const std::string& name : overview.emptied) remove_table(folder / "tables", name);
  for (const Pivot& table :
       joined({overview.designs, overview.tests, overview.criteria}, overview.chosen))
    write_table(folder / "tables", table);
  write_file(folder / "table.md", tables_as_markdown(results, summary, overview));
  write_file(folder / "table.tex", tables_as_latex(results, summary, overview));
  write_report(folder, results, summary, overview);
  return {tables_as_text(results, summary, overview), overview.warnings};
}

void require_nothing_lost(const Path& folder, const Path& input) {
  if (read_manifest(folder))
    reject("{} is a run folder, whose tables would be overwritten. Choose another --out.",
           folder.string());
  for (const char* name :
       {"summary.csv", "methods.csv", "designs.csv", "differences.csv", "table.csv", "tests.csv",
        "criteria.csv", "statistics.csv", "structures.csv"}) {
    std::error_code absent;
    if (std::filesystem::equivalent(folder / name, input, absent))
      reject("{} would be overwritten by the summary. Choose another --out.", input.string());
  }
}

void save_fit(const Path& folder, const SavedFit& saved, const Method& method) {
  const Fit& fit = saved.fit;
  write_file(folder / "fit.json", to_json_text(saved));
  write_file(folder / "coefficients.csv", coefficients_as_csv(fit));
  for (const auto* tables : {&fit.tables, &fit.samples}) {
    for (const auto& [name, table] : *tables)
      write_file(folder / Path(name + ".csv").filename(), to_csv(table));
  }
  if (method.model && has_chains(fit)) {
    write_file(folder / "trace.svg", traces_as_svg(fit));
    write_file(folder / "ranks.svg", ranks_as_svg(fit));
  }
  const Names random = method.model ? method.model->structure().random : Names();
  if (!random.empty() && !fit.parameters.empty() && method.model->structure().classes == 1)
    write_file(folder / "covariance.svg", covariance_as_svg(fit, random));
}

}  // namespace covlab
