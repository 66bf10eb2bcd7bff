#include "report/tables/overview.hpp"

#include <cmath>

#include "report/solutions.hpp"
#include "report/tables/warnings.hpp"
#include "study/holdout.hpp"

namespace covlab {
namespace {

/// The measures of the focus, or of the only parameter; or else means over the parameters.
TableSpec across_designs(const Manifest& manifest, const Summary& summary) {
  Names shared;
  for (const DesignSummary& design : summary) {
    for (const std::string& name : design.shared) add_once(shared, name);
  }
  TableSpec table{.name = "overview",
                  .caption = "Bias and coverage",
                  .columns = {"method", "measure"},
                  .measures = {"mean_apb", "mean_coverage"},
                  .is_numbered = true,
                  .labels = {{"mean_apb", "APB"}, {"mean_coverage", "Coverage"}}};
  if (shared.size() != 1 && manifest.focus.empty()) return table;
  table.parameters = manifest.focus.empty() ? shared : manifest.focus;
  table.caption += " of " + join_some(table.parameters);
  table.measures = {"bias", "rmse", "coverage"};
  return table;
}

Grid focus_table(const Results& results, const Summary& summary) {
  const Names& focus = results.manifest.focus;
  if (focus.empty()) return {.name = "focus"};
  Names rows{"parameter", "method"};
  if (results.designs() > 1) rows.insert(rows.begin() + 1, "design");
  return pivot_of(results, summary,
                  {.name = "focus",
                   .caption = "The estimates of " + join_some(focus),
                   .rows = rows,
                   .parameters = focus,
                   .measures = {"truth", "mean", "bias", "fssd", "ase", "rmse", "coverage"}});
}

Grid scores_table(const Results& results, const Summary& summary) {
  Names scores;
  for (const std::string& score : results.manifest.scores) scores.push_back(score_name(score));
  return pivot_of(results, summary,
                  {.name = "scores",
                   .caption = "Mean scores on the hold-out sample",
                   .measures = scores,
                   .mcse = scores,
                   .is_numbered = results.designs() > 1});
}

void warn_of_unknown_names(const Summary& summary, const TableSpec& table, Names& warnings) {
  Names known;
  for (const DesignSummary& design : summary) {
    for (const std::string& name : design.parameters) add_once(known, name);
    for (const Cell& cell : design.methods) {
      for (const Rejections& one : cell.tests) add_once(known, one.test);
    }
  }
  Names asked = table.parameters;
  for (const auto& [name, block] : table.means) {
    for (const std::string& member : block) add_once(asked, member);
  }
  for (const std::string& name : asked) {
    if (std::any_of(known.begin(), known.end(), std::bind_front(is_same_parameter, name))) continue;
    warnings.push_back(fmt::format("the table '{}' asks for '{}', which no method reports. {}",
                                   table.name, name, suggestion(name, known)));
  }
}

}  // namespace

Overview overview_of(const Results& results, const Summary& summary) {
  const Manifest& manifest = results.manifest;
  const bool has_designs = results.designs() > 1;
  Overview overview{
      .designs = has_designs ? pivot_of(results, summary, across_designs(manifest, summary))
                             : Grid{.name = "overview"},
      .tests = pivot_of(
          results, summary,
          {.name = "tests",
           .caption = "Tests",
           .rows = has_designs ? Names() : Names{"parameter", "method"},
           .columns = has_designs ? Names{"method", "parameter"} : Names(),
           .measures = {"rejection"},
           .test_levels = results.designs() > few_designs ? std::vector{main_test_level(manifest)}
                                                          : manifest.test_levels,
           .mcse = has_designs ? Names() : Names{"rejection"},
           .is_numbered = has_designs}),
      .criteria = pivot_of(results, summary,
                           {.name = "criteria",
                            .caption = "How often each information criterion picks each method",
                            .columns = has_designs ? Names{"measure", "method"} : Names(),
                            .measures = criterion_names,
                            .is_numbered = has_designs}),
      .focus = focus_table(results, summary),
      .scores = scores_table(results, summary),
      .chosen = {},
      .warnings = warnings_of(results, summary)};
  overview.solutions = solutions_table(results, overview.warnings);
  if (manifest.tables.empty()) return overview;
  for (const TableSpec& table :
       read_tables(json::parse_json(manifest.tables, "study.tables"), manifest)) {
    warn_of_unknown_names(summary, table, overview.warnings);
    overview.chosen.push_back(pivot_of(results, summary, table));
    if (!overview.chosen.back().rows.empty()) continue;
    overview.chosen.pop_back();
    overview.emptied.push_back(table.name);
    overview.warnings.push_back(
        fmt::format("the table '{}' would be empty, and is not written", table.name));
  }
  return overview;
}

double main_test_level(const Manifest& manifest) {
  constexpr double usual = 0.05;
  return *std::min_element(
      manifest.test_levels.begin(), manifest.test_levels.end(),
      [](double a, double b) { return std::abs(a - usual) < std::abs(b - usual); });
}

}  // namespace covlab
