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

Regressions Model::regressions(const Table& /*data*/) const {
  throw std::logic_error("the model offers no regressions");
}

Moments Model::moments(const Table& /*data*/) const {
  throw std::logic_error("the model offers no moments");
}

}  // namespace covlab
