#include "models/system/choice_keys.hpp"

#include <utility>

#include "formula/panel_term.hpp"

namespace covlab::systems {
namespace {

using json::Section;

/// Each term of `each` times the alternative.
std::vector<Term> terms_for_each(const Section& section, const std::string& alternative,
                                 const Spec& spec) {
  std::vector<Term> terms = read_terms(section, "each", spec);
  for (Term& term : terms) {
    if (term.name == "const") term.parts.clear();
    term.parts.push_back(
        {.name = alternative, .formula = Expression::name(alternative), .is_contrast = true});
  }
  return terms;
}

/// With b the cost's coefficient, b·cost + rest becomes b·(cost - rest) (Train and Weeks 2005).
void restate_in_money(const std::string& cost, const std::string& place, Formula& utility) {
  const Expression amount = utility.expression.derivative(cost);
  if (amount.mentions(cost))
    reject(R"({}: {} is not linear in '{}'. Write it so, and give any distribution in "random".)",
           place, utility.place, cost);
  utility.expression =
      Expression::name(cost) * (amount - utility.expression.substitute(cost, Expression()));
}

/// Calls `change` for the shared part and for each alternative's own.
template <typename Change>
void for_each_mean(OutcomeSpec& outcome, Change change) {
  change(outcome.mean);
  for (Alternative& alternative : outcome.alternatives) change(alternative.utility);
}

void read_wtp(const Section& model, const Coefficients& coefficients, Spec& spec) {
  const std::string& place = model.at("wtp").place;
  const Names cost = coefficients.named(model.name("wtp"), place);
  if (cost.size() != 1) model.at("wtp").mismatch("one coefficient, that of the cost");
  bool is_used = false;
  for (OutcomeSpec& outcome : spec.outcomes) {
    bool has_cost = false;
    for_each_mean(outcome,
                  [&](Formula& part) { has_cost = has_cost || part.expression.mentions(cost[0]); });
    if (!has_cost || !outcome.is_choice()) continue;
    for_each_mean(outcome, [&](Formula& part) { restate_in_money(cost[0], place, part); });
    is_used = true;
  }
  if (!is_used) model.at("wtp").mismatch("a coefficient in the utilities of a nominal outcome");
}

}  // namespace

std::vector<Term> read_terms(const Section& outcome, const std::string& key, const Spec& spec) {
  std::vector<Term> terms;
  for (const std::string& text : outcome.names(key)) {
    const std::string name = spec.data.period.empty() ? text : usual_spelling(text);
    terms.push_back(spec.levels.contains(name) && !name.starts_with("factor(")
                        ? Term::of_column(name)
                        : Term::read(name, outcome.at(key).as_values()[terms.size()].place,
                                     outcome.constants()));
  }
  return terms;
}

void add_choice_terms(const Section& section, const std::string& alternative, OutcomeSpec& choice,
                      Spec& spec, Coefficients& coefficients) {
  if (spec.levels.contains(alternative))
    section.forbid({"alternatives"},
                   fmt::format("and the levels of '{}' both list them", alternative));
  if (choice.levels.empty())
    choice.levels = at_or(spec.levels, alternative, at_or(spec.levels, choice.name));
  if (choice.levels.size() < 2)
    reject("{}: the data have {} of '{}'. A choice needs two or more.", choice.place,
           counted(choice.levels.size(), "alternative"), choice.name);
  for (std::size_t k = choice.alternatives.size(); k < choice.levels.size(); ++k)
    choice.alternatives.push_back({choice.levels[k], {Expression(), choice.place}, {}});
  const std::vector<Term> terms =
      joined(terms_for_each(section, alternative, spec), read_terms(section, "on", spec));
  const auto levels_of = [&](const Term::Part& part) {
    return part.column() == alternative ? choice.levels : at_or(spec.levels, part.name);
  };
  for (const Regressor& one : regressors_of(terms, levels_of, choice.place, alternative)) {
    const std::string& name = spec.parameters.emplace_back(choice.name + ":" + one.label);
    coefficients.add(name, choice.name, terms[one.term].name);
    Expression& sum = one.alternative < 0 ? choice.mean.expression
                                          : choice.alternatives[one.alternative].utility.expression;
    sum = sum + Expression::name(name) * one.column;
  }
}

void restate_coefficients(const Section& model, const Coefficients& coefficients, Spec& spec) {
  if (model.has("wtp")) read_wtp(model, coefficients, spec);
  const auto shape = [&](Formula& formula) {
    for (const auto& [name, shaped] : spec.shapes)
      formula.expression = formula.expression.substitute(name, shaped);
  };
  for (LatentSpec& latent : spec.latents) shape(latent.mean);
  for (OutcomeSpec& outcome : spec.outcomes) for_each_mean(outcome, shape);
}

void share_out(OutcomeSpec& choice) {
  const Expression shared = std::exchange(choice.mean, {}).expression;
  for (Alternative& alternative : choice.alternatives) {
    alternative.utility.expression = alternative.utility.expression + shared;
    if (choice.equation_count() > most_wide_alternatives) break;
  }
}

}  // namespace covlab::systems
