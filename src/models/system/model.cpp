#include "models/system/model.hpp"

#include "models/system/error_model.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "models/system/reported.hpp"

namespace covlab::systems {
namespace {

std::string sentence(const Spec& spec, const OutcomeSpec& outcome) {
  std::string text = fmt::format("The outcome {} is {}", outcome.name, outcome.type->traits().name);
  if (outcome.is_choice() && outcome.levels.back() == open_level) {
    text += ", with the alternatives that the data have";
  } else if (outcome.is_choice()) {
    text += ", with the alternatives " + join_some(outcome.levels, 12);
  } else if (!outcome.levels.empty()) {
    text += ", with " + counted(outcome.levels.size(), "level");
  }
  Names columns;
  for (int k = 0; k < outcome.equation_count(); ++k) {
    for (const std::string& column : spec.columns_of(outcome, k)) add_once(columns, column);
  }
  std::erase_if(columns, [&](const auto& name) { return contains(spec.absorbed.constants, name); });
  if (outcome.is_serial) text += ", with AR(1) errors";
  if (!columns.empty()) text += "; it depends on " + join_some(columns, 12);
  if (outcome.observed_if) {
    text += "; whether it is observed depends on " + join(outcome.observed_if->expression.names());
  }
  return text + ".";
}

Scale scale_of(const Spec& spec, const OutcomeSpec& outcome, const Names& coefficients) {
  const OutcomeType::Traits& traits = outcome.type->traits();
  if (traits.has_scale) return {Scale::Source::units, "the outcome's own units", coefficients};
  if (traits.formula_sets_limits && !outcome.has_free_scale)
    return {Scale::Source::units, "the log of the mean", coefficients};
  Scale scale{outcome.has_free_scale ? Scale::Source::coefficient : Scale::Source::error,
              spec.errors->distribution() + " errors", coefficients};
  if (spec.errors->distribution() != "normal") return scale;
  for (const Alternative& alternative : outcome.alternatives)
    scale.equations.push_back(outcome.name + "." + alternative.name);
  if (!outcome.is_choice()) scale.equations = {outcome.name};
  return scale;
}

}  // namespace

SystemModel::SystemModel(Spec spec) : spec_(std::make_shared<const Spec>(std::move(spec))) {
  spec_->validate();
}

SystemModel SystemModel::with_constants() const {
  Spec spec = *spec_;
  spec.parameters = joined(spec.parameters, spec.absorbed.constants);
  return SystemModel(std::move(spec));
}

std::vector<Offer> SystemModel::offers() const {
  std::vector<Offer> all = spec_->errors->offers();
  const auto is_exact = [](const OutcomeSpec& outcome) { return outcome.type->traits().is_exact; };
  if (std::none_of(spec_->outcomes.begin(), spec_->outcomes.end(), is_exact) ||
      spec_->varies_between_people() || spec_->has_serial_errors())
    std::erase(all, Offer::regressions);
  return all;
}

std::vector<Parameter> SystemModel::outline(const LikelihoodOptions& options) const {
  const auto layout = std::make_shared<const Layout>(spec_, Levels(), true);
  (void)layout->parameters.domain(starting_values(*layout).typical, options.covariance);
  return listed_quantities(estimands_of(layout, nullptr));
}

Names SystemModel::parameter_keys() const { return Layout(spec_, {}, true).parameter_keys(); }

Structure SystemModel::structure() const {
  Structure result = spec_->structure(spec_->all_columns(), spec_->is_panel());
  for (const OutcomeSpec& outcome : spec_->outcomes) {
    result.outcome_columns = joined(result.outcome_columns, outcome.all_columns());
    if (!outcome.levels.empty()) result.levels[outcome.name] = outcome.levels;
    result.types[outcome.name] = outcome.type->traits().name;
    result.selections[outcome.name] =
        outcome.observed_if ? outcome.observed_if->expression.canonical() : "";
    Expression means = outcome.mean.expression;
    for (const Alternative& alternative : outcome.alternatives) {
      add_once(result.alternatives, alternative.name);
      means = means + alternative.utility.expression;
    }
    for (const LatentSpec& latent : spec_->latents) {
      for (const std::string& name : means.derivative(latent.name).names())
        add_once(result.loadings[latent.name], name);
    }
    Names coefficients = means.names();
    std::erase_if(coefficients,
                  [&](const auto& name) { return !contains(spec_->parameters, name); });
    result.scales[outcome.name] =
        scale_of(*spec_, outcome, joined(coefficients, outcome.coefficients_of_terms()));
  }
  return result;
}

Names SystemModel::describe() const {
  Names text{"The model is " + spec_->errors->description() + "."};
  for (const OutcomeSpec& outcome : spec_->outcomes) text.push_back(sentence(*spec_, outcome));
  if (!spec_->latents.empty())
    text.push_back("The latent variables are " + join(names_of(spec_->latents)) + ".");
  return joined(text, spec_->describe());
}

Names SystemModel::warnings() const { return Layout(spec_, {}, true).errors->warnings(); }

}  // namespace covlab::systems
