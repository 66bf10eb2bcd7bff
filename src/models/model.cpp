#include "models/model.hpp"

#include "models/moments.hpp"
#include "models/regressions.hpp"

namespace covlab {

PredictOptions at_estimates(const Fit& fit, Names joint) {
  PredictOptions options{.parameters = {}, .levels = fit.levels, .joint = std::move(joint)};
  for (const Estimate& parameter : fit.parameters)
    options.parameters[parameter_key(parameter.name)] = parameter.estimate;
  options.absorbed = at_or(fit.tables, absorbed_table, at_or(fit.samples, absorbed_table));
  return options;
}

Structure structure_of(const Model& model, const Fit& fit) {
  const auto completed = fit.levels.empty() ? nullptr : model.completed(fit.levels);
  return (completed ? *completed : model).structure();
}

std::vector<int> parameters_of(const Model& model, const Fit& fit) {
  const auto completed = fit.levels.empty() ? nullptr : model.completed(fit.levels);
  const Names keys = (completed ? *completed : model).parameter_keys();
  std::vector<int> positions = first_integers(static_cast<int>(fit.parameters.size()));
  std::erase_if(positions, [&](int k) {
    const Estimate& one = fit.parameters[k];
    return one.derived || !(contains(keys, parameter_key(one.name)) || awaits_data(one.name));
  });
  return positions;
}

Regressions Model::regressions(const Table& /*data*/) const {
  throw std::logic_error("the model offers no regressions");
}

Moments Model::moments(const Table& /*data*/) const {
  throw std::logic_error("the model offers no moments");
}

}  // namespace covlab
