#include "models/system/keys.hpp"

#include <utility>

#include "models/common/keys.hpp"
#include "models/system/choice_keys.hpp"
#include "models/system/effects.hpp"
#include "models/system/long_keys.hpp"
#include "models/system/model.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "models/system/panel_keys.hpp"

namespace covlab::systems {
namespace {

using json::Node;
using json::Section;

Formula recorded_formula(const Section& section, const std::string& key, bool allows_mean) {
  Formula formula = section.as_formula(section.at(key), allows_mean);
  section.record(key, formula.expression.canonical());
  return formula;
}

Levels read_levels(const Section& model) {
  Levels levels;
  const auto [section, columns] = own_keys(model, "levels");
  for (const std::string& name : columns) levels[name] = section.names(name);
  return levels;
}

/// Reads each outcome's `on`. A choice's becomes a part of its utilities.
Coefficients read_all_terms(const std::vector<Section>& outcomes, const Section& data, Spec& spec) {
  Coefficients coefficients{spec.parameters};
  for (std::size_t o = 0; o < outcomes.size(); ++o) {
    OutcomeSpec& outcome = spec.outcomes[o];
    if (outcome.type->traits().name == "nominal") {
      add_choice_terms(outcomes[o],
                       data.has("alternative") ? data.name("alternative") : unnamed_alternative,
                       outcome, spec, coefficients);
    } else if (outcomes[o].has("on")) {
      outcome.on = read_terms(outcomes[o], "on", spec);
      for (const std::string& name : outcome.coefficients_of_terms())
        coefficients.add(name, outcome.name, name.substr(outcome.name.size() + 1));
    }
  }
  return coefficients;
}

/// A patch may leave levels that no term needs, so only a near miss is a fault.
void reject_misspelt_levels(const Section& model, const Coefficients& coefficients,
                            const Spec& spec) {
  Names used = joined(names_of(spec.outcomes), {unnamed_alternative});
  for (const auto& [term, names] : coefficients.of_terms)
    used = joined(std::move(used), names_of(Term::read(term, "", {}).parts));
  for (const auto& [name, levels] : spec.levels) {
    const auto hint = levels.empty() || contains(used, name) ? std::nullopt : near_miss(name, used);
    if (hint) reject("{}: no term has '{}'. {}", model.at("levels").place, name, *hint);
  }
}

}  // namespace

std::shared_ptr<const Model> SystemConfig::laid_out(
    const std::shared_ptr<const Model>& wide) const {
  for (const OutcomeSpec& outcome : spec.outcomes) {
    if (outcome.equation_count() > most_wide_alternatives)
      reject(
          R"({}: there are {} alternatives, and this model takes {}. A conditional logit on long data takes any number, without effects, lags, "absorb" or "observed_if". If the alternatives' names do not matter, remove "alternative" from "data".)",
          outcome.place, outcome.equation_count(), most_wide_alternatives);
  }
  if (!layout) return wide;
  return std::make_shared<LongModel>(wide, *layout);
}

std::shared_ptr<const Model> SystemConfig::with(std::shared_ptr<const ErrorModel> errors) const {
  Spec whole = spec;
  whole.errors = std::move(errors);
  return laid_out(std::make_shared<SystemModel>(std::move(whole)));
}

SystemConfig read_system(const Section& section) {
  Spec spec{{.place = section.place(), .parameters = read_parameters(section)}};
  for (const Node& item : section.at("outcomes").as_list())
    json::require_choice(item, "type", outcome_type_names());
  const std::vector<Section> outcomes = section.sections("outcomes", outcome_keys());
  for (const Section& item : outcomes) spec.outcomes.push_back(read_outcome(item));
  if (spec.outcomes.empty() || std::ssize(spec.outcomes) > normal::most_dimensions) {
    section.at("outcomes")
        .mismatch(fmt::format("a list of 1 to {} outcomes", normal::most_dimensions));
  }
  for (const Section& item : section.sections("latent", {"name", "mean", "by"})) {
    spec.latents.push_back({item.name("name"), item.formula("mean", 0),
                            item.choice("by", {"menu", "person"}, 0) == 1});
  }
  if (std::ssize(spec.latents) > normal::most_dimensions) {
    section.at("latent").mismatch(
        fmt::format("a list of at most {} latent variables", normal::most_dimensions));
  }
  spec.fixed = section.assignments("fixed");
  spec.start = section.assignments("start");
  spec.segments = section.name("segments", "");
  const Section data = section.section("data", joined(data_keys, {"situation", "alternative"}));
  spec.data = read_data_options(data);
  spec.levels = read_levels(section);
  const Coefficients coefficients = read_all_terms(outcomes, data, spec);
  if (section.has("levels") && !spec.levels.contains(data.name("alternative", "")))
    reject_misspelt_levels(section, coefficients, spec);
  restate_panel_terms(spec);
  read_heterogeneity(section, coefficients, spec);
  restate_coefficients(section, coefficients, spec);
  const std::vector<OutcomeSpec> stated = spec.outcomes;
  for (OutcomeSpec& outcome : spec.outcomes) {
    if (outcome.is_choice()) share_out(outcome);
  }
  for (const LatentSpec& latent : spec.latents) {
    if (latent.by_person && spec.data.person.empty())
      reject(R"({}: '{}' varies by person. Name the column of their ids as "person" in "data".)",
             section.at("latent").place, latent.name);
  }
  spec.validate();
  read_equal(section, spec);
  read_reported(section, recorded_formula, spec);
  for (const Effect& effect : spec.effects) validate(spec, effect);
  if (!data.has("situation") && !data.has("alternative")) {
    for (const Effect& effect : spec.effects) {
      if (effect.alternative.empty()) continue;
      reject(
          "{}: \"alternative\" applies only to long data. Name that alternative's column in "
          "\"by\".",
          effect.place);
    }
    add_absorbed_constants(spec);
    return {spec, {}, stated};
  }
  const LongLayout layout = read_long_layout(data, spec);
  add_absorbed_constants(spec);
  return {spec, layout, stated};
}

SystemConfig read_with_fixed_errors(const Section& model) {
  SystemConfig config = read_system(model);
  for (const OutcomeSpec& outcome : config.spec.outcomes) {
    if (outcome.is_serial)
      reject(R"({}: only the family probit has "serial" errors. Use that, or a lag of the choice.)",
             outcome.place);
    if (outcome.has_free_scale)
      reject(
          R"({}: only the family probit has a free "scale". Multiply the utilities by a coefficient.)",
          outcome.place);
  }
  return config;
}

}  // namespace covlab::systems
