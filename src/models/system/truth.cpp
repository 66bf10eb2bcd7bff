#include "models/system/truth.hpp"

namespace covlab::systems {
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

}  // namespace

Vector true_parameters(const Layout& layout, const Truth& truth) {
  const ParameterSet& parameters = layout.parameters;
  Vector natural(parameters.size());
  for (Index p = 0; p < natural.size(); ++p) natural[p] = parameters[p].fixed.value_or(missing);
  const std::set<std::string> spread_keys =
      layout.spread ? layout.spread->keys() : std::set<std::string>();
  Values of_spread;
  for (const Assignment& given : truth.values) {
    if (spread_keys.contains(parameter_key(given.name))) {
      of_spread[parameter_key(given.name)] = given.value;
    } else {
      take(parameters, given, natural);
    }
  }
  if (layout.spread) layout.spread->set(layout.spread->stated(of_spread, truth.place), natural);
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

Values true_estimands(const Layout& layout, const Vector& natural) {
  const Estimands estimands = layout.estimands();
  const Matrix values = estimands.values(natural.transpose());
  Values truth;
  Index next = 0;
  for (const Parameter& quantity : estimands.quantities()) {
    if (const double value = values(0, next++); std::isfinite(value))
      truth[parameter_key(quantity.name)] = value;
  }
  for (const std::string& key : layout.parameters.implied_zeros) truth[key] = 0;
  return truth;
}

}  // namespace covlab::systems
