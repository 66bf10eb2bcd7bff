// A system as the DGP of a study.
#include "models/common/absorbed.hpp"
#include "models/common/draws.hpp"
#include "models/common/truth.hpp"
#include "models/system/error_model.hpp"
#include "models/system/generator.hpp"
#include "models/system/model.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "models/system/reported.hpp"
#include "models/system/usable_rows.hpp"

namespace covlab::systems {
namespace {

/// The covariates, and a column for each outcome that runs through its levels.
Table example_data(const Spec& spec, const Table& covariates, const Truth& truth) {
  std::set<std::string> given;
  for (const Assignment& value : joined(truth.values, spec.fixed))
    given.insert(parameter_key(value.name));
  Table example = covariates;
  for (const OutcomeSpec& outcome : spec.outcomes) {
    Names levels = outcome.type->simulated_levels(outcome, given);
    if (levels.empty()) levels = {"0"};
    const Names found = at_or(truth.levels, outcome.name);
    const auto is_number = [](const std::string& level) { return parse_number(level).has_value(); };
    if (found.size() == levels.size() && std::ranges::all_of(found, is_number)) levels = found;
    std::vector<int> codes;
    for (std::size_t row = 0; row < example.rows(); ++row) {
      codes.push_back(static_cast<int>(row % levels.size()));
    }
    for (const std::string& name : outcome.all_columns()) {
      if (covariates.find(name) != nullptr) {
        reject("{}: '{}' is both an outcome and a covariate. Rename one.", outcome.place, name);
      }
      example.set(with_designed_levels(column_of_levels(name, levels, codes)));
    }
  }
  return example;
}

}  // namespace

Simulator SystemModel::simulator(const Table& covariates, const Truth& truth,
                                 const ErrorShape& errors) const {
  require_panel(*spec_, spec_->is_panel(), covariates, truth.place);
  const auto completed = [spec = spec_, fitted = truth.absorbed](const Table& data) {
    const Table table = with_true_constants(data, spec->absorbed, fitted);
    return with_panel_terms(table, spec->data, spec->with_selecting(spec->all_columns()))
        .value_or(table);
  };
  const Table example = completed(example_data(*spec_, covariates, truth));
  spec_->require_columns(example);
  if (!spec_->segments.empty()) (void)covariates.column(spec_->segments);
  const auto layout = std::make_shared<const Layout>(spec_, find_levels(*spec_, example, true));
  const Vector natural = true_parameters(*layout, truth);
  layout->errors->require_drawable(natural, errors, truth.place);
  Names columns = spec_->all_columns();
  for (const auto& [equation, formula] : errors.expressions)
    columns = joined(columns, formula.expression.names());
  const auto rows_in = [layout, columns, completed](const Table& data) {
    Sample sample(completed(data), layout->spec->data, columns);
    leave_out_unusable(*layout->spec, sample);
    return rows_to_average(*layout->spec, sample);
  };
  const auto estimands = [layout, errors](const std::shared_ptr<const WeightedRows>& rows,
                                          const Simulation& simulation) {
    return estimands_of(layout, rows, errors, simulation);
  };
  Simulator simulator = simulator_of(*layout, truth, natural,
                                     {.rows_in = rows_in,
                                      .estimands = estimands,
                                      .labelling = layout->labelling(),
                                      .simulates_effects = !errors.is_normal()});
  simulator.draw = std::bind_front(
      &Generator::draw,
      Generator(layout, errors, spec_->with_ancestors(spec_->all_outcomes()), -1, truth.absorbed),
      natural);
  return simulator;
}

}  // namespace covlab::systems
