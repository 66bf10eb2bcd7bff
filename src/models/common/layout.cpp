#include "models/common/layout.hpp"

#include <utility>

#include "formula/parity.hpp"

namespace covlab {

void add_factor_levels(const CommonSpec& spec, const std::string& owner,
                       const std::vector<Term>& terms, const Table& table, const Mask& rows,
                       bool by_design, Levels& levels) {
  for (const Term& term : terms) {
    for (const Term::Part& part : term.parts) {
      const Column* column = part.column().empty() ? nullptr : table.find(part.column());
      if (column == nullptr) continue;
      Names factor = at_or(spec.levels, part.name);
      if (!factor.empty()) (void)level_codes(table, *column, factor, rows);
      if (factor.empty()) factor = levels_in(table, *column, part.is_coded, rows, by_design);
      if (!factor.empty()) levels[factor_key(owner, part.name)] = factor;
    }
  }
}

CommonLayout::CommonLayout(std::shared_ptr<const CommonSpec> source, Levels found, bool provisional)
    : common(std::move(source)),
      levels(std::move(found)),
      is_provisional(provisional),
      parameters(common->place, common->fixed) {}

void CommonLayout::complete() {
  row_parameters = parameters.size();
  add_random_covariance(common->random, "", between);
  add_random_covariance(common->within, "|within", within);
  if (common->classes.count > 1) add_classes();
  for (const Assignment& assignment : joined(common->fixed, common->start)) {
    if (!is_provisional || !awaits_data(assignment.name)) (void)parameters.find(assignment);
  }
  parameters.tie(common->equal, is_provisional);
}

std::vector<Regressor> CommonLayout::regressors_of(const std::string& owner,
                                                   const std::vector<Term>& terms) const {
  const auto levels_of = [&](const Term::Part& part) {
    return at_or(levels, factor_key(owner, part.name));
  };
  return joined(std::vector<Regressor>{{"const", Expression(1)}},
                covlab::regressors_of(terms, levels_of, common->place));
}

void CommonLayout::add_random_covariance(RandomCoefficients random, const std::string& suffix,
                                         Normals& level) {
  if (random.empty()) return;
  // The place of a coefficient that `on` makes is known only now.
  const std::vector<int> stated = random.positions;
  for (int k = 0; k < random.size(); ++k) {
    random.positions[k] = index_of(coefficients, random.names[k]);
    if (random.positions[k] >= 0) continue;
    reject(
        "{}.random: '{}' is of a column with levels. Write a \"mean\" with a parameter for each.",
        common->place, random.names[k]);
  }
  for (std::vector<int>& block : random.blocks) {
    for (int& p : block) p = random.positions[index_of(stated, p)];
  }
  const RandomEffectsCovariance& covariance =
      random_covariances.emplace_back(std::move(random), suffix, parameters);
  level = level + covariance.normals();
  for (const Assignment& held : common->fixed) {
    const int p = parameters.position(held.name);
    if (held.value == 0 || !contains(covariance.parameters(), p) ||
        contains(covariance.normals().parameters(), p))
      continue;
    reject("{}: {} is fixed at {}, but \"blocks\" or an sd of 0 holds it at 0. Make them agree.",
           held.place, held.name, held.value);
  }
}

void CommonLayout::add_classes() {
  const ClassSpec& stated = common->classes;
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
  classes.emplace(stated, named,
                  stated.on.empty() ? std::vector<Regressor>()
                                    : regressors_of(classes_key, terms_of_columns(stated.on)),
                  parameters);
  const std::vector<RandomEffectsCovariance> first = std::exchange(random_covariances, {});
  for (int c = 0; c < stated.count; ++c) {
    for (const RandomEffectsCovariance& covariance : first)
      random_covariances.push_back(covariance.moved(classes->positions(c), parameters));
  }
}

std::vector<CovarianceComponent> CommonLayout::components() const {
  std::vector<CovarianceComponent> all;
  const int depth = static_cast<int>(random_covariances.size()) / common->classes.count;
  for (int level = 0; level < depth; ++level) {
    for (int c = 0; c < common->classes.count; ++c) {
      const RandomEffectsCovariance& covariance = random_covariances[c * depth + level];
      if (c == 0 || covariance.parameters() != random_covariances[level].parameters())
        all.push_back({covariance, level > 0, {}});
      all.back().classes.push_back(c);
    }
  }
  return all;
}

bool CommonLayout::is_held(int p) const {
  for (int c = 1; classes && c < classes->count(); ++c) {
    if (!parameters[classes->positions(c)[p]].fixed) return false;
  }
  return parameters[p].fixed.has_value();
}

std::pair<Normals, Normals> CommonLayout::levels_of_points(bool is_panel) const {
  if (!is_panel) return {between + within, {}};
  // The integral over people needs a dimension, though every sd between them is held at 0.
  return {between.empty() ? random_covariances[0].first_alone() : between, within};
}

std::shared_ptr<const Likelihood> CommonLayout::over_classes(
    std::shared_ptr<const Likelihood> one_class, const Table& table, const Units& units,
    Information information) const {
  if (!classes) return one_class;
  return mix_over_classes(std::move(one_class), *classes, parameters,
                          classes->design(table.select(units.first_rows(), common->classes.on)),
                          to_vector(units.weights), information);
}

Names CommonLayout::parameter_keys() const {
  std::set<std::string> keys = parameters.implied_zeros;
  for (const Parameter& parameter : parameters.list()) keys.insert(parameter_key(parameter.name));
  for (const RandomEffectsCovariance& covariance : random_covariances)
    keys.merge(covariance.keys());
  // The first class's parameters also answer to their names without a class.
  for (const int p : classes ? classes->split() : std::vector<int>())
    keys.insert(parameter_key(without_class(parameters[p].name)));
  return {keys.begin(), keys.end()};
}

std::shared_ptr<const Labelling> CommonLayout::labelling(const Definitions& definitions,
                                                         const std::vector<Expression>& formulas,
                                                         std::vector<Construct> constructs) const {
  std::vector<CorrelatedGroup> random = (between + within).groups;
  std::erase_if(random,
                [&](const CorrelatedGroup& group) { return is_residual(group.members[0]); });
  Names candidates = coefficients;
  for (const CorrelatedGroup& group : random) {
    for (int k = 0; k < group.size(); ++k) {
      const std::string& name = coefficients[group.members[k]];
      if (is_held(group.sd[k]) && std::erase(candidates, name) > 0)
        constructs.push_back({name, {}});
    }
  }
  std::vector<std::vector<int>> reflections;
  for (const Construct& construct : constructs) {
    const std::optional<Names> names =
        reversed_with(construct.name, candidates, definitions, formulas);
    if (!names) continue;
    std::vector<int> reversed;
    for (const std::string& name : joined(*names, {construct.name})) {
      if (contains(coefficients, name)) reversed.push_back(index_of(coefficients, name));
    }
    std::vector<int> correlations = construct.correlations;
    for (const CorrelatedGroup& group : random)
      correlations = joined(correlations, group.correlations_across(reversed));
    reflections.push_back(joined(reversed, correlations));
  }
  if (!classes && reflections.empty()) return nullptr;
  return std::make_shared<const Labelling>(parameters, classes, reflections);
}

Vector CommonLayout::estimated(const Values& estimates) const {
  Vector natural(parameters.size());
  for (Index p = 0; p < natural.size(); ++p) {
    natural[p] =
        at_or(estimates, parameter_key(parameters[p].name), parameters[p].fixed.value_or(missing));
  }
  // Posterior means of sd and corr do not make the posterior mean of the covariance.
  for (const RandomEffectsCovariance& covariance : random_covariances) {
    if (const Matrix matrix = covariance.estimated(estimates); matrix.allFinite())
      covariance.set(matrix, natural);
  }
  for (Index p = 0; p < natural.size(); ++p) {
    if (std::isnan(natural[p]))
      reject("the fit has no estimate of {}, which a prediction needs. Fit the whole model.",
             parameters[p].name);
  }
  return natural;
}

void CommonLayout::require_known_levels(const std::string& owner, const std::vector<Term>& terms,
                                        const Table& table) const {
  for (const Term& term : terms) {
    for (const Term::Part& part : term.parts) {
      if (const auto known = levels.find(factor_key(owner, part.name)); known != levels.end())
        (void)level_codes(table, table.column(part.column()), known->second, Mask(table.rows(), 1));
    }
  }
}

}  // namespace covlab
