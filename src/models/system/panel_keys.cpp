#include "models/system/panel_keys.hpp"

#include "formula/panel_term.hpp"
#include "models/common/keys.hpp"
#include "models/common/layout.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {

void restate_panel_terms(Spec& spec) {
  const auto restate = [&](Formula& formula) {
    if (std::ranges::any_of(formula.expression.names(),
                            [&](const auto& name) { return looks_at(name, spec.parameters); }))
      formula.expression = with_names_replaced(formula, Expression::name, spec.parameters);
  };
  for (LatentSpec& latent : spec.latents) restate(latent.mean);
  for (OutcomeSpec& outcome : spec.outcomes) {
    restate(outcome.mean);
    for (Alternative& alternative : outcome.alternatives) restate(alternative.utility);
  }
}

void add_absorbed_constants(Spec& spec) {
  Absorbed& absorbed = spec.absorbed;
  const auto add = [&](const std::string& equation, Formula& mean) {
    const std::string& name = absorbed.constants.emplace_back(equation + ":const");
    mean.expression = mean.expression + Expression::name(name);
  };
  for (OutcomeSpec& outcome : spec.outcomes) {
    if (outcome.is_serial && (spec.data.person.empty() || spec.data.period.empty()))
      reject(R"({}: "serial" needs each row's person and period. Name those columns in "data".)",
             outcome.place);
    if (outcome.absorb.empty()) continue;
    if (!absorbed.empty() && absorbed.column != outcome.absorb)
      reject(
          R"({}: it absorbs '{}', and an earlier outcome '{}'. A model absorbs one column; give the other's levels a term each.)",
          outcome.place, outcome.absorb, absorbed.column);
    absorbed.column = outcome.absorb;
    absorbed.place = outcome.place + ".absorb";
    if (!outcome.is_choice()) add(outcome.name, outcome.mean);
    for (std::size_t k = 1; k < outcome.alternatives.size(); ++k)
      add(outcome.name + "." + outcome.alternatives[k].name, outcome.alternatives[k].utility);
    // The constants take the place of one cut.
    const std::string cut = "cut(" + outcome.name + ",";
    const auto is_cut = [&](const Assignment& one) {
      return parameter_key(one.name).starts_with(cut);
    };
    if (!outcome.type->traits().has_constant && std::ranges::none_of(spec.fixed, is_cut))
      spec.fixed.push_back({cut + "1)", 0, absorbed.place});
  }
  require_absorbable(spec, spec.is_panel());
}

Names doubts_of_panel(const Spec& spec, const Levels& levels, bool is_pairwise) {
  Names doubts;
  Names outcomes;
  for (const OutcomeSpec& outcome : spec.outcomes) {
    outcomes = joined(outcomes, outcome.all_columns());
    for (const std::string& name : names_of(outcome.terms())) {
      const bool is_id = name == spec.data.person || name == spec.data.cluster ||
                         (spec.data.person.empty() && name == "person");
      if (is_id && !levels.contains(factor_key(outcome.name, name)))
        doubts.push_back(fmt::format(
            R"("on" fits one slope on the id '{0}'; for a constant for each, write "absorb": "{0}")",
            name));
    }
  }
  for (const std::string& name : is_pairwise&& spec.is_panel() ? spec.all_columns() : Names()) {
    if (name.starts_with("lag(") && looks_at(name, outcomes))
      doubts.push_back(fmt::format(
          R"(a pairwise likelihood takes {} to be exogenous, which it is not where a person's errors are correlated; use "ml")",
          name));
  }
  return doubts;
}

}  // namespace covlab::systems
