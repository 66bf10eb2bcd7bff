#include "models/system/layout.hpp"

#include "models/common/shapes.hpp"
#include "models/system/error_model.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

Formula loading(const Formula& mean, const std::string& latent, const Spec& spec) {
  Formula result{mean.expression.derivative(latent), mean.place};
  for (const std::string& name : result.expression.names()) {
    if (!contains(names_of(spec.latents), name)) continue;
    reject(
        "{}: the coefficient of the latent variable '{}' involves '{}'. A latent variable enters "
        "linearly, times parameters, columns and numbers only.",
        mean.place, latent, name);
  }
  return result;
}

}  // namespace

Layout::Layout(std::shared_ptr<const Spec> source, Levels found, bool provisional,
               Centring centring)
    : CommonLayout(source, std::move(found), provisional),
      spec(std::move(source)),
      centring_(std::move(centring)) {
  add_equations();
  for (Outcome& outcome : outcomes) outcome.own = outcome.type->add_parameters(outcome, parameters);
  errors = spec->errors->add_to(*this);
  complete();
}

Layout::~Layout() = default;

/// Latent variables that vary by row may be correlated, so all of them get a residual if one does.
void Layout::add_residuals(const std::vector<Formula>& means) {
  bool loadings_vary = spec->mixes_over_latents;
  for (const Formula& mean : means) {
    for (const LatentSpec& latent : spec->latents) {
      for (const std::string& name : loading(mean, latent.name, *spec).expression.names()) {
        if (!latent.by_person &&
            (!contains(coefficients, name) || contains(spec->random.names, name)))
          loadings_vary = true;
      }
    }
  }
  for (const LatentSpec& latent : spec->latents) {
    residuals.push_back(latent.by_person || loadings_vary ? parameters.size() : -1);
    if (residuals.back() < 0) continue;
    coefficients.push_back("[" + latent.name + "]");
    parameters.add({.name = coefficients.back(), .fixed = 0.0, .listed = false});
  }
}

/// The outcome's mean; `on` becomes a formula, and its parameters join the coefficients.
Formula Layout::expand(const Outcome& outcome) {
  if (!outcome.on) return outcome.mean;
  std::vector<Regressor> regressors = regressors_of(outcome.name, *outcome.on);
  if (!outcome.has_constant()) regressors.erase(regressors.begin());
  Expression sum = outcome.mean.expression;
  for (const Regressor& regressor : regressors) {
    const std::string& name = coefficients.emplace_back(outcome.name + ":" + regressor.label);
    sum = sum + at_or(spec->shapes, name, Expression::name(name)) * regressor.column;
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
  for (const std::string& name : coefficients) parameters.add(as_parameter(name, *spec));
  add_residuals(means);

  for (std::size_t e = 0; e < equations.size(); ++e) {
    Equation& equation = equations[e];
    Expression direct = means[e].expression;
    Expression through_latents;
    for (const LatentSpec& latent : spec->latents) {
      const int residual = residuals[equation.loadings.size()];
      equation.loadings.emplace_back(loading(means[e], latent.name, *spec), coefficients);
      direct = direct.substitute(latent.name, Expression());
      through_latents =
          through_latents +
          equation.loadings.back().formula.expression *
              (latent.mean.expression +
               (residual < 0 ? Expression() : Expression::name(coefficients[residual])));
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

std::shared_ptr<const Labelling> Layout::labelling() const {
  if (!is_heterogeneous() && spec->latents.empty()) return nullptr;
  Definitions latents;
  std::vector<Construct> constructs;
  for (const LatentSpec& latent : spec->latents) {
    const std::string residual = "[residual] " + latent.name;
    constructs.push_back(
        {residual, errors->correlations_of_latent(static_cast<int>(latents.size()))});
    latents.push_back({latent.name, {latent.mean.expression + Expression::name(residual), ""}});
  }
  std::vector<Expression> formulas;
  for (const OutcomeSpec& outcome : spec->outcomes) {
    formulas.push_back(outcome.mean.expression);
    for (const Alternative& alternative : outcome.alternatives)
      formulas.push_back(alternative.utility.expression);
  }
  // These have the terms that `on` makes.
  for (const Equation& equation : equations) {
    if (outcomes[equation.outcome].on) formulas.push_back(equation.direct.formula.expression);
  }
  return CommonLayout::labelling(latents, formulas, constructs);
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
    return is_held(entry.first) || parameters[entry.first].may_vanish ||
           contains(loaded, entry.first);
  });
  std::vector<int> nonlinear;
  for (const auto& [p, others] : slope_varies_with) {
    if (others.contains(p)) nonlinear.push_back(p);
  }
  // Of those that only multiply each other, the ones with the most partners, and then the later.
  const auto partners = [&](int p) {
    return contains(nonlinear, p)
               ? 0
               : std::ranges::count_if(slope_varies_with.at(p), [&](int other) {
                   return slope_varies_with.contains(other) && !contains(nonlinear, other);
                 });
  };
  for (;;) {
    std::pair<std::ptrdiff_t, int> most{0, -1};
    for (const auto& entry : slope_varies_with)
      most = std::max(most, {partners(entry.first), entry.first});
    if (most.first == 0) break;
    nonlinear.push_back(most.second);
  }
  return nonlinear;
}

void Layout::require_fitted_levels(const Table& table) const {
  require_known_levels(classes_key, terms_of_columns(spec->classes.on), table);
  for (const Outcome& outcome : outcomes)
    require_known_levels(outcome.name, outcome.terms(), table);
}

}  // namespace covlab::systems
