#include "models/system/layout.hpp"

#include "models/system/error_model.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

Differentiated loading(const Formula& mean, const std::string& latent, const Names& coefficients) {
  Differentiated result({mean.expression.derivative(latent), mean.place}, coefficients);
  if (!result.columns.empty()) {
    reject(
        "{}: the coefficient of the latent variable '{}' involves '{}'. A latent variable enters "
        "linearly, times parameters and numbers only.",
        mean.place, latent, result.columns.front());
  }
  return result;
}

/// A cut's number, or a factor's level, means something only once there are data.
bool awaits_data(const Assignment& assignment) {
  return assignment.name.starts_with("cut(") || contains(assignment.name, '=');
}

}  // namespace

Layout::Layout(std::shared_ptr<const Spec> source, Levels found, bool provisional)
    : spec(std::move(source)), levels(std::move(found)), parameters(spec->place, spec->fixed) {
  add_equations();
  for (Outcome& outcome : outcomes) outcome.own = outcome.type->add_parameters(outcome, parameters);
  errors = spec->errors->add_to(*this);
  if (!spec->random.empty()) spread.emplace(spec->random, parameters);
  for (const Assignment& assignment : joined(spec->fixed, spec->start)) {
    if (!provisional || !awaits_data(assignment)) (void)parameters.find(assignment);
  }
}

Layout::~Layout() = default;

/// The outcome's mean; `on` becomes a formula, and its parameters join the coefficients.
Formula Layout::expand(const Outcome& outcome) {
  if (!outcome.on) return outcome.mean;
  Expression sum;
  const auto add = [&](const std::string& label, const Expression& regressor) {
    coefficients.push_back(outcome.name + ":" + label);
    sum = sum + Expression::name(coefficients.back()) * regressor;
  };
  if (outcome.type->traits().has_constant) add("const", Expression(1));
  for (const std::string& name : *outcome.on) {
    const auto factor = levels.find(factor_key(outcome.name, name));
    if (factor == levels.end()) {
      add(name, Expression::name(name));
      continue;
    }
    for (std::size_t k = 1; k < factor->second.size(); ++k) {
      const std::string& level = factor->second[k];
      add(name + "=" + level, Expression::apply(Expression::Kind::equal, Expression::name(name),
                                                Expression::text(level)));
    }
  }
  return {sum, outcome.place + ".on"};
}

void Layout::add_equations() {
  coefficients = spec->parameters;
  std::vector<Formula> means;
  for (const OutcomeSpec& stated : spec->outcomes) {
    const int number = static_cast<int>(outcomes.size());
    Outcome& outcome = outcomes.emplace_back(Outcome{stated, static_cast<int>(equations.size())});
    if (levels.contains(outcome.name)) outcome.levels = levels.at(outcome.name);
    for (const Alternative& alternative : outcome.alternatives) {
      equations.push_back({outcome.name + "." + alternative.name, number});
      means.push_back(alternative.utility);
    }
    if (outcome.is_choice()) continue;
    equations.push_back({outcome.name, number});
    means.push_back(expand(outcome));
  }
  for (const std::string& name : coefficients) parameters.add({.name = name});

  for (std::size_t e = 0; e < equations.size(); ++e) {
    Equation& equation = equations[e];
    Expression direct = means[e].expression;
    Expression through_latents;
    for (const LatentSpec& latent : spec->latents) {
      equation.loadings.push_back(loading(means[e], latent.name, coefficients));
      direct = direct.substitute(latent.name, Expression());
      through_latents =
          through_latents + equation.loadings.back().formula.expression * latent.mean.expression;
    }
    const bool apart = outcomes[equation.outcome].type->traits().formula_sets_limits;
    equation.direct = {{direct, means[e].place}, coefficients};
    equation.mean = {{apart ? through_latents : direct + through_latents, means[e].place},
                     coefficients};
  }
}

int Layout::segment_count() const {
  return levels.contains(segments_key) ? static_cast<int>(levels.at(segments_key).size()) : 1;
}

Estimands Layout::estimands() const {
  Estimands result(parameters);
  if (spread) spread->derive_covariances(result);
  for (const auto& [name, formula] : spec->derived)
    result.derive({.name = name, .kind = Parameter::Kind::derived}, formula);
  return result;
}

}  // namespace covlab::systems
