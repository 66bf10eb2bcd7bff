#include "models/system/layout.hpp"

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
    : spec(std::move(source)),
      levels(std::move(found)),
      is_provisional(provisional),
      parameters(spec->place, spec->fixed),
      centring_(std::move(centring)) {
  add_equations();
  for (Outcome& outcome : outcomes) outcome.own = outcome.type->add_parameters(outcome, parameters);
  errors = spec->errors->add_to(*this);
  row_parameters = parameters.size();
  add_spread(spec->random, "", between);
  add_spread(spec->within, "|within", within);
  if (spec->classes.count > 1) add_classes();
  for (const Assignment& assignment : joined(spec->fixed, spec->start)) {
    if (!provisional || !awaits_data(assignment.name)) (void)parameters.find(assignment);
  }
  parameters.tie(spec->equal, provisional);
}

Layout::~Layout() = default;

std::vector<Regressor> Layout::regressors_of(const std::string& owner, const Names& columns) const {
  std::vector<Regressor> all{{"const", Expression(1)}};
  for (const std::string& name : columns) {
    const auto factor = levels.find(factor_key(owner, name));
    if (factor == levels.end()) all.push_back({name, Expression::name(name)});
    for (std::size_t k = 1; factor != levels.end() && k < factor->second.size(); ++k) {
      const std::string& level = factor->second[k];
      all.push_back(
          {name + "=" + level, Expression::apply(Expression::Kind::equal, Expression::name(name),
                                                 Expression::text(level))});
    }
  }
  return all;
}

void Layout::add_spread(RandomCoefficients random, const std::string& suffix, Normals& level) {
  if (random.empty()) return;
  // The place of a coefficient that `on` makes is known only now.
  const std::vector<int> stated = random.positions;
  for (int k = 0; k < random.size(); ++k) {
    random.positions[k] = index_of(coefficients, random.names[k]);
    if (random.positions[k] >= 0) continue;
    reject(
        "{}.random: '{}' is of a column with levels. Write a \"mean\" with a parameter for each.",
        spec->place, random.names[k]);
  }
  for (std::vector<int>& block : random.blocks) {
    for (int& p : block) p = random.positions[index_of(stated, p)];
  }
  const Spread& spread = spreads.emplace_back(std::move(random), suffix, parameters);
  level = level + spread.normals();
  for (const Assignment& held : spec->fixed) {
    const int p = parameters.position(held.name);
    if (held.value == 0 || !contains(spread.parameters(), p) ||
        contains(spread.normals().parameters(), p))
      continue;
    reject("{}: {} is fixed at {}, but \"blocks\" or an sd of 0 holds it at 0. Make them agree.",
           held.place, held.name, held.value);
  }
}

void Layout::add_classes() {
  const ClassSpec& stated = spec->classes;
  std::vector<int> named;
  for (const std::string& name : stated.parameters) {
    const int p = parameters.position(name);
    if (p < 0 && is_provisional && awaits_data(name)) continue;
    if (p < 0 || !parameters[p].listed)
      reject("{}.parameters: the model has no parameter '{}'. {}", stated.place, name,
             suggestion(name, free_names(parameters.list())));
    add_once(named, p);
  }
  for (const CorrelatedGroup& group : between.groups) {
    for (int k = 0; k < group.size(); ++k) {
      if (contains(named, group.members[k])) add_once(named, group.sd[k]);
    }
  }
  classes.emplace(
      stated, named,
      stated.on.empty() ? std::vector<Regressor>() : regressors_of(classes_key, stated.on),
      parameters);
  const std::vector<Spread> first = std::exchange(spreads, {});
  for (int c = 0; c < stated.count; ++c) {
    for (const Spread& spread : first)
      spreads.push_back(spread.moved(classes->positions(c), parameters));
  }
}

std::vector<Tier> Layout::tiers() const {
  std::vector<Tier> all;
  const int depth = static_cast<int>(spreads.size()) / spec->classes.count;
  for (int level = 0; level < depth; ++level) {
    for (int c = 0; c < spec->classes.count; ++c) {
      const Spread& spread = spreads[c * depth + level];
      if (c == 0 || spread.parameters() != spreads[level].parameters())
        all.push_back({spread, level > 0, {}});
      all.back().classes.push_back(c);
    }
  }
  return all;
}

bool Layout::is_held(int p) const {
  for (int c = 1; classes && c < classes->count(); ++c) {
    if (!parameters[classes->positions(c)[p]].fixed) return false;
  }
  return parameters[p].fixed.has_value();
}

/// Latent variables that vary by row may be correlated, so all of them get a residual if one does.
void Layout::add_residuals(const std::vector<Formula>& means) {
  bool loadings_vary = false;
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
  if (!outcome.type->traits().has_constant) regressors.erase(regressors.begin());
  Expression sum;
  for (const auto& [label, column] : regressors) {
    coefficients.push_back(outcome.name + ":" + label);
    sum = sum + Expression::name(coefficients.back()) * column;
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
    return is_held(entry.first) || contains(loaded, entry.first);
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
