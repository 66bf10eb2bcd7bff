#include "report/publish.hpp"

#include "data/csv.hpp"
#include "report/covariance_plot.hpp"
#include "report/csv_files.hpp"
#include "report/fit_table.hpp"
#include "report/report.hpp"
#include "report/tables.hpp"

namespace covlab {
namespace {

void add_warnings(const Results& results, const Summary& summary, int method, Names& warnings) {
  std::size_t left_out = 0;
  std::string example;
  results.for_each([&](const Slot& slot, const StoredFit& fit) {
    if (slot.method != method || !fit.done() || results.is_kept(fit) || left_out++ > 0) return;
    example = fmt::format("design {}, replication {}: {}", slot.design + 1, slot.replication,
                          fit.message);
  });
  std::size_t released = 0;
  for (const DesignSummary& design : summary) released += design.methods[method].released;
  const std::string& name = results.manifest.methods[method].name;
  if (left_out > 0)
    warnings.push_back(fmt::format("{}: {} left out of the summaries, first in {}", name,
                                   counted(left_out, "fit"), example));
  if (released > 0)
    warnings.push_back(fmt::format("{}: {} ended with a fixed correlation released; see fits.csv",
                                   name, counted(released, "fit")));
}

}  // namespace

Published publish(const Path& folder, const Results& results) {
  const Summary summary = summarise(results);
  write_summary_files(folder, results, summary);
  write_file(folder / "table.md", tables_as_markdown(results, summary));
  write_file(folder / "table.tex", tables_as_latex(results, summary));
  write_report(folder, results, summary);
  Published published{tables_as_text(results, summary), {}};
  for (int m = 0; m < results.methods(); ++m) add_warnings(results, summary, m, published.warnings);
  return published;
}

void require_nothing_lost(const Path& folder, const Path& input) {
  if (read_manifest(folder))
    reject("{} is a run folder, whose tables would be overwritten. Choose another --out.",
           folder.string());
  for (const char* name :
       {"summary.csv", "methods.csv", "designs.csv", "differences.csv", "table.csv"}) {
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
  const Names random = method.model ? method.model->structure().random : Names();
  if (!random.empty() && !fit.parameters.empty())
    write_file(folder / "covariance.svg", covariance_as_svg(fit, random));
}

}  // namespace covlab
