// The commands that compute more from saved fits: `derive`, `effects`, `scenario`, `loglik` and
// `table`.
#include "report/tables/after_fit.hpp"

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "config/asked_effects.hpp"
#include "estimation/after_fit/other_data.hpp"
#include "estimation/after_fit/scenario.hpp"
#include "estimation/ml/maximum_likelihood.hpp"
#include "json/section.hpp"
#include "report/tables/fit_table.hpp"
#include "report/tables/latex.hpp"

namespace covlab::cli {
namespace {

// Krinsky and Robb's draws, where each costs a formula and where it costs a prediction.
constexpr int cheap_draws = 100000;
constexpr int dear_draws = 1000;

Formula formula_of(const std::string& text, const std::string& flag) {
  const std::string place = fmt::format("{} \"{}\"", flag, shortened(text));
  const bool is_text = text.starts_with('\'') && text.find('\'', 1) == text.size() - 1;
  return {
      is_text ? Expression::text(text.substr(1, text.size() - 2)) : Expression::parse(text, place),
      place};
}

std::optional<Formula> optional_formula(const std::string& text, const std::string& flag) {
  return text.empty() ? std::nullopt : std::optional(formula_of(text, flag));
}

/// NAME = FORMULA. A formula alone is its own name.
Definitions definitions_of(const Names& texts, const std::string& flag) {
  Definitions all;
  for (const std::string& text : texts) {
    const auto [name, formula] = name_and_formula(text);
    all.push_back({name, formula_of(std::string(trim(formula)), flag)});
  }
  return all;
}

IntervalOptions interval_options(const Arguments& arguments, const Fit& fit, int usual_draws) {
  const AfterFit& own = arguments.after;
  const auto method =
      static_cast<IntervalOptions::Method>(index_of(IntervalOptions::names, own.interval));
  if (method != IntervalOptions::Method::krinsky_robb && (own.draws || arguments.seed))
    reject("--draws and --seed apply only with --interval krinsky_robb. Add that.");
  return {method, arguments.import.level.value_or(level_of(fit)), own.draws.value_or(usual_draws),
          arguments.seed.value_or(1)};
}

Problem bound_to(const Table& data, const Model& model, const SavedFit& saved,
                 const std::string& folder) try {
  return bind_fitted(model, data, saved.fit);
} catch (const InputError& error) {
  reject("the fit in {} cannot be applied to {}: {}", folder, data.source(), error.what());
}

void print_grid(const Grid& grid, const std::string& format) {
  if (format == "markdown") return print(to_markdown(grid));
  if (format == "latex") return print(to_latex(grid, LatexColumns::natural));
  if (format == "csv") return print(to_csv(grid));
  Names panels;
  for (const Grid& panel : panels_within(grid, column_widths(grid), terminal_width, 2))
    panels.push_back(to_text(panel));
  print(join(panels, "\n") + (grid.note.empty() ? "" : wrapped(grid.note)));
}

/// As CSV they are in full, with a row each.
int print_estimates(const Fit& estimates, const Grid& grid, const Arguments& arguments) {
  if (!estimates.message.empty()) warn(printable(estimates.message));
  if (arguments.after.format == "csv") {
    print(coefficients_as_csv(estimates));
  } else {
    print_grid(grid, arguments.after.format);
  }
  return 0;
}

}  // namespace

int derive(const Arguments& arguments) {
  const Fit fit = read_estimates(arguments.file).fit;
  const Fit derived = estimates_of(definitions_of(arguments.formulas, "the formula"), fit,
                                   interval_options(arguments, fit, cheap_draws));
  return print_estimates(derived, coefficient_grid(derived), arguments);
}

int effects(const Arguments& arguments) {
  const SavedFit saved = read_estimates(arguments.file);
  const auto model = model_of(saved, arguments.file);
  const Table data =
      read_data(arguments.data, arguments, {.ids = model->structure().ids, .keeps_others = true});
  const config::EffectMatrix matrix =
      config::with_effects(saved, *model, data, arguments.after.effects);
  Fit found = estimands_at_fit(bound_to(data, *matrix.model, saved, arguments.file), matrix.names,
                               saved.fit);
  found.statistics["level"] = arguments.import.level.value_or(level_of(saved.fit));
  return print_estimates(found, effect_matrix(found, matrix.rows, matrix.columns), arguments);
}

int scenario(const Arguments& arguments) {
  const AfterFit& own = arguments.after;
  if (arguments.formulas.empty() && own.drop.empty() && own.other_data.empty())
    reject("the scenario changes nothing. Give --set, --drop or a second data file.");
  const SavedFit saved = read_estimates(arguments.file);
  const auto model = model_of(saved, arguments.file);
  const Structure structure = model->structure();
  if (!own.drop.empty() && !structure.situation.empty() && structure.alternative.empty())
    reject(
        R"(--drop would renumber the alternatives that are left. Fit with an "alternative" column.)");
  const ColumnUse use{.ids = structure.ids, .keeps_others = true};
  const Table base = read_data(arguments.data, arguments, use);
  const ScenarioChanges changes{definitions_of(arguments.formulas, "--set"),
                                optional_formula(own.effects.where, "--where"),
                                optional_formula(own.drop, "--drop")};
  for (const auto& [name, formula] : changes.columns) {
    if (base.find(name) != nullptr && !contains(structure.columns, name))
      warn(printable(
          fmt::format("the model does not read '{}', so setting it changes nothing", name)));
  }
  const Fit found = scenario_of(
      *model, saved.fit, base,
      changes.applied_to(own.other_data.empty() ? base : read_data(own.other_data, arguments, use)),
      {optional_formula(own.money, "--money"), own.effects.of},
      interval_options(arguments, saved.fit, dear_draws));
  return print_estimates(found, scenario_table(found), arguments);
}

int loglik(const Arguments& arguments) {
  const SavedFit saved = read_estimates(arguments.file);
  const auto model = model_of(saved, arguments.file);
  const Fit found =
      evaluate_at_start(bound_to(read_data(arguments.data, arguments, use_by({model})), *model,
                                 saved, arguments.file),
                        {});
  if (found.status == Status::failed)
    reject("{} has no likelihood at the estimates: {}", arguments.data, found.message);
  if (const std::string rows = at_or(found.notes, "left_out"); !rows.empty())
    warn(printable("left out: " + rows));
  const bool is_csv = arguments.after.format == "csv";
  Grid grid{
      {is_csv ? GridRow{"log_likelihood", "observations", "per_observation", "integration_error"}
              : GridRow{"Log-likelihood", "Observations", "Per observation", "Integration error"},
       {}},
      0};
  for (const double value :
       {found.log_likelihood, found.observations, found.log_likelihood / found.observations,
        found.statistics.at("integration_error")})
    grid.rows[1].emplace_back(is_csv ? exact_text(value) : fmt::format("{:.8g}", value));
  print_grid(grid, arguments.after.format);
  return 0;
}

int table(const Arguments& arguments) {
  Names names = arguments.after.names;
  if (!names.empty() && names.size() != arguments.inputs.size())
    reject("--names gives {} for {}. Give one for each.", counted(names.size(), "name"),
           counted(arguments.inputs.size(), "fit"));
  std::vector<Fit> fits;
  for (const std::string& folder : arguments.inputs) {
    fits.push_back(read_saved_fit(folder).fit);
    if (names.size() < fits.size())
      names.push_back(
          (std::filesystem::absolute(folder) / "").lexically_normal().parent_path().filename());
  }
  print_grid(fits_side_by_side(fits, names, arguments.after.table), arguments.after.format);
  return 0;
}

}  // namespace covlab::cli
