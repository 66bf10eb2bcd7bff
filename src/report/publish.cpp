#include "report/publish.hpp"

#include "report/csv_files.hpp"
#include "report/report.hpp"
#include "report/tables/latex.hpp"
#include "report/tables/tables.hpp"
#include "study/store/run_folder.hpp"

namespace covlab {
namespace {

/// A paper must not go on printing the numbers of an earlier summary.
void remove_table(const Path& folder, const std::string& name) {
  std::error_code absent;
  for (const char* type : {".csv", ".md", ".tex"})
    std::filesystem::remove(folder / (name + type), absent);
}

void write_table(const Path& folder, const Grid& table) {
  if (table.rows.empty()) return remove_table(folder, table.name);
  make_folder(folder);
  write_file(folder / (table.name + ".csv"), to_csv(table));
  write_file(folder / (table.name + ".md"), to_markdown(table));
  write_file(folder / (table.name + ".tex"), to_latex(table, LatexColumns::natural));
}

}  // namespace

Published publish(const Path& folder, const Results& results) {
  const Summary summary = summarise(results);
  write_summary_files(folder, results, summary);
  const Overview overview = overview_of(results, summary);
  for (const std::string& name : overview.emptied) remove_table(folder / "tables", name);
  for (const Grid& table : joined({overview.designs, overview.tests, overview.criteria,
                                   overview.focus, overview.scores, overview.solutions},
                                  overview.chosen))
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
  const bool has_summary = is_present(folder / "designs.csv") && is_present(folder / "summary.csv");
  for (const std::string& name : summary_files) {
    if (!is_present(folder / name)) continue;
    if (!has_summary || is_same_file(folder / name, input))
      reject("{} would be overwritten by the summary. Choose another --out.",
             (folder / name).string());
  }
}

}  // namespace covlab
