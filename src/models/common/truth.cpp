#include "models/common/truth.hpp"

#include "table/stack.hpp"

namespace covlab {
namespace {

void take(const ParameterSet& parameters, const Assignment& given, Vector& natural) {
  const int p = parameters.find(given);
  const Fixed held = p < 0 ? 0.0 : parameters[p].fixed;
  if (held && *held != given.value) {
    const bool stated = p >= 0 && parameters[p].listed;
    reject(
        "{}: the true {} is {}, but the model holds it at {}{}. Make them agree; a method can "
        "have its own restrictions in its \"model\".",
        given.place, given.name, given.value, *held,
        stated ? " under \"fixed\"" : " (see \"correlated\" and the normalisations)");
  }
  if (p >= 0) natural[p] = given.value;
}

/// One true value serves all the parameters that are tied.
void share_among_ties(const ParameterSet& parameters, const std::string& place, Vector& natural) {
  for (int p = 0; p < parameters.size(); ++p) {
    const int leader = parameters.leader(p);
    if (std::isnan(natural[leader])) natural[leader] = natural[p];
    if (std::isnan(natural[p]) || natural[p] == natural[leader]) continue;
    reject(
        "{}: the true {} is {} and {} is {}, but the model has them \"equal\". Make them agree; a "
        "method can have its own restrictions in its \"model\".",
        place, parameters[p].name, natural[p], parameters[leader].name, natural[leader]);
  }
  parameters.follow(natural);
}

/// One share may be left to follow from the others.
void complete_shares(const std::vector<int>& shares, Vector& natural) {
  const Vector given = natural(shares);
  if (given.array().isNaN().count() != 1) return;
  natural(shares) =
      given.array().isNaN().select(1 - given.array().isNaN().select(0, given).sum(), given);
}

Values known_values(const Estimands& estimands, const Vector& natural) {
  const Matrix values = estimands.values(natural.transpose());
  Values known;
  Index next = 0;
  for (const Parameter& quantity : estimands.quantities()) {
    if (const double value = values(0, next++); std::isfinite(value))
      known[parameter_key(quantity.name)] = value;
  }
  return known;
}

std::shared_ptr<const WeightedRows> all_rows(const TrueEstimands& reported,
                                             const std::string& person,
                                             const std::vector<Table>& data_sets) {
  if (data_sets.size() == 1) return reported.rows_in(data_sets[0]);
  std::vector<Table> tables;
  std::vector<double> weights;
  for (const Table& data : data_sets) {
    const std::shared_ptr<const WeightedRows> rows = reported.rows_in(data);
    tables.push_back(rows->table);
    weights.insert(weights.end(), rows->weights.begin(), rows->weights.end());
  }
  WeightedRows all{stacked(tables), to_vector(weights)};
  if (!person.empty()) {
    // Each data set has other people, though it numbers them alike.
    Column copies{copy_column};
    for (std::size_t k = 0; k < tables.size(); ++k)
      copies.values.insert(copies.values.end(), tables[k].rows(), static_cast<double>(k));
    all.table.set(std::move(copies));
  }
  return std::make_shared<const WeightedRows>(std::move(all));
}

}  // namespace

Vector true_parameters(const CommonLayout& layout, const Truth& truth) {
  const ParameterSet& parameters = layout.parameters;
  Vector natural(parameters.size());
  for (Index p = 0; p < natural.size(); ++p) natural[p] = parameters[p].fixed.value_or(missing);
  std::set<std::string> covariance_keys;
  for (const RandomEffectsCovariance& covariance : layout.random_covariances)
    covariance_keys.merge(covariance.keys());
  Values of_covariances;
  for (const Assignment& given : truth.values) {
    if (covariance_keys.contains(parameter_key(given.name))) {
      of_covariances[parameter_key(given.name)] = given.value;
    } else {
      take(parameters, given, natural);
    }
  }
  for (const RandomEffectsCovariance& covariance : layout.random_covariances) {
    Values known = of_covariances;
    for (const int p : covariance.parameters()) {
      for (int other = 0; parameters.is_tied(p) && other < parameters.size(); ++other) {
        const auto found = of_covariances.find(parameter_key(parameters[other].name));
        if (found != of_covariances.end() && parameters.leader(other) == parameters.leader(p))
          known.try_emplace(parameter_key(parameters[p].name), found->second);
      }
    }
    covariance.set(covariance.stated(known, truth.place), natural);
    for (const int p : covariance.parameters()) {
      // As they were written, without the rounding of the way through the covariance.
      if (parameters.is_tied(p))
        natural[p] = at_or(known, parameter_key(parameters[p].name), natural[p]);
      natural[p] = parameters[p].fixed.value_or(natural[p]);
    }
  }
  if (layout.classes && !layout.classes->has_regressors())
    complete_shares(layout.classes->membership(), natural);
  share_among_ties(parameters, truth.place, natural);
  Names absent;
  for (Index p = 0; p < natural.size(); ++p) {
    if (std::isnan(natural[p])) absent.push_back(parameters[p].name);
  }
  if (!absent.empty()) {
    reject("{}: there is no true value for {}. Add one for each.", truth.place,
           join_some(absent, 20));
  }
  parameters.require_valid(natural, truth.place, "in the truth");
  parameters.require_valid_shares({natural.begin(), natural.end()}, truth.place);
  return natural;
}

Simulator simulator_of(const CommonLayout& layout, const Truth& truth, Vector natural,
                       const TrueEstimands& reported) {
  for (const Values& labels : reported.labelling ? truth.labels : std::vector<Values>()) {
    const Labelling any = reported.labelling->unrestricted();
    natural = any.matched(
        natural, any.anchor(layout.parameters.in_order(labels), Vector::Ones(natural.size())));
  }
  const Estimands without_rows = reported.estimands(nullptr, {});
  Simulator simulator{.truth = known_values(without_rows, natural),
                      .labelling = reported.labelling};
  for (const Parameter& quantity : without_rows.quantities()) {
    if (quantity.is_of_population) simulator.of_population.push_back(parameter_key(quantity.name));
    if (quantity.is_effect && reported.simulates_effects)
      simulator.simulated.push_back(parameter_key(quantity.name));
  }
  for (const std::string& key : layout.parameters.implied_zeros) simulator.truth[key] = 0;
  for (const std::string& key : zero_elements(layout.common->forms, layout.parameters))
    simulator.truth.try_emplace(key, 0);
  if (layout.common->has_averages()) {
    simulator.truth_in = [reported, natural, person = layout.common->data.person,
                          known = simulator.truth](const std::vector<Table>& data_sets,
                                                   const Simulation& simulation) {
      Values averages = known_values(
          reported.estimands(all_rows(reported, person, data_sets), simulation), natural);
      std::erase_if(averages, [&](const auto& entry) { return known.contains(entry.first); });
      return averages;
    };
  }
  const std::vector<CovarianceComponent> components = layout.components();
  Pattern pattern;
  for (const CovarianceComponent& component : components)
    pattern.push_back(
        component.covariance.random().blocks_of(component.covariance.estimated(simulator.truth)));
  if (!components.empty()) simulator.facts["partition"] = pattern_text(components, pattern);
  return simulator;
}

}  // namespace covlab
