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

}  // namespace

Layout::Layout(std::shared_ptr<const Spec> source, Levels found, bool provisional,
               Centring centring)
    : spec(std::move(source)),
      levels(std::move(found)),
      is_provisional(provisional),
      parameters(spec->place, spec->fixed),
      centring_(std::move(centring)) {
  add_equations();
  for (Outcome& outcome : outcomes) outcome.own = outcome.type->add_parameters(outcome, parameters);
  errors = spec->errors->add_to(*this);
  if (!spec->random.empty()) spread.emplace(spec->random, parameters);
  for (const Assignment& assignment : joined(spec->fixed, spec->start)) {
    if (!provisional || !awaits_data(assignment.name)) (void)parameters.find(assignment);
  }
  parameters.tie(spec->equal, provisional);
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

Expression Layout::centred(Expression mean, int outcome) const {
  const auto term = [&](int p, double factor) {
    return Expression(factor) * Expression::name(coefficients[p]);
  };
  if (centring_.offsets.contains(outcome)) {
    for (const auto& [p, offset] : centring_.offsets.at(outcome)) mean = mean - term(p, offset);
  }
  // Each is put in terms of new names first, so that no substitution meets the result of another.
  std::map<int, Expression> sums;
  for (const auto& [row, column, value] : centring_.map.entries) {
    if (row < std::ssize(coefficients)) sums[row] = sums[row] + term(column, value);
  }
  for (const auto& [p, sum] : sums)
    mean = mean.substitute(coefficients[p], Expression::name("`" + coefficients[p]));
  for (const auto& [p, sum] : sums) mean = mean.substitute("`" + coefficients[p], term(p, 1) + sum);
  return mean;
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
    direct = centred(direct, equation.outcome);
    const bool apart = outcomes[equation.outcome].type->traits().formula_sets_limits;
    equation.direct = {{direct, means[e].place}, coefficients};
    equation.mean = {{apart ? through_latents : direct + through_latents, means[e].place},
                     coefficients};
  }
}

int Layout::segment_count() const {
  return levels.contains(segments_key) ? static_cast<int>(levels.at(segments_key).size()) : 1;
}

std::vector<int> Layout::parameters_of(const Outcome& outcome) const {
  std::vector<int> all = outcome.own;
  for (int e = outcome.equation; e < outcome.equation + outcome.equation_count(); ++e) {
    for (const int p : equations[e].mean.parameters) add_once(all, p);
    for (const int p : equations[e].direct.parameters) add_once(all, p);
  }
  return all;
}

std::vector<int> Layout::loadings() const {
  std::vector<int> all;
  for (const Equation& equation : equations) {
    for (const Differentiated& loading : equation.loadings) {
      for (const int p : loading.parameters) add_once(all, p);
    }
  }
  return all;
}

std::vector<int> Layout::nonlinear_coefficients() const {
  std::map<int, std::set<int>> slope_varies_with;
  for (const Equation& equation : equations) {
    for (const Differentiated* formula : {&equation.mean, &equation.direct}) {
      for (std::size_t k = 0; !formula->linear && k < formula->parameters.size(); ++k) {
        for (const std::string& name : formula->derivatives[k].names())
          slope_varies_with[formula->parameters[k]].insert(index_of(coefficients, name));
      }
    }
  }
  const std::vector<int> loaded = loadings();
  std::erase_if(slope_varies_with, [&](const auto& entry) {
    return parameters[entry.first].fixed || contains(loaded, entry.first);
  });
  std::vector<int> nonlinear;
  for (const auto& [p, others] : slope_varies_with) {
    if (others.contains(p)) nonlinear.push_back(p);
  }
  // Of two that only multiply each other, the later one.
  for (const auto& [p, others] : slope_varies_with) {
    for (const int other : others) {
      if (!contains(nonlinear, p) && slope_varies_with.contains(other)) add_once(nonlinear, other);
    }
  }
  return nonlinear;
}

}  // namespace covlab::systems
