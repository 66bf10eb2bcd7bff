#include "models/custom/layout.hpp"

#include <utility>

namespace covlab::custom {

Layout::Layout(std::shared_ptr<const Spec> source, Levels found, bool provisional)
    : CommonLayout(source, std::move(found), provisional),
      spec(std::move(source)),
      row_names(spec->row_parameters()) {
  using Kind = Parameter::Kind;
  coefficients = spec->parameters;
  for (const std::string& name : coefficients) {
    const Bounds bounds = at_or(spec->bounds, name);
    parameters.add({.name = name, .neutral = bounds.neutral(), .bounds = bounds});
  }
  for (const Covariance& covariance : spec->covariances) {
    const int size = covariance.size();
    CorrelatedGroup group{.names = covariance.variables,
                          .members = first_integers(size),
                          .correlation = std::vector<int>(pair_count(size))};
    for (int i = 0; i < size; ++i)
      group.sd.push_back(
          parameters.add({.name = covariance.sd(i), .kind = Kind::sd, .neutral = 1}));
    for (int i = 0; i < size; ++i) {
      for (int j = i + 1; j < size; ++j)
        group.correlation[pair_index(i, j)] =
            parameters.add({.name = covariance.correlation(i, j), .kind = Kind::correlation});
    }
    parameters.correlated.push_back(std::move(group));
  }
  complete();
  for (const Assignment& given : spec->start) {
    const int p = parameters.position(given.name);
    if (p >= 0 && !parameters[p].fixed && !parameters[p].bounds.surround(given.value))
      reject(
          "{}: {} starts at its bound, {}. Start it a little inside, or hold it there with "
          "\"fixed\".",
          given.place, given.name, given.value);
  }
}

std::shared_ptr<const Labelling> Layout::labelling() const {
  if (!is_heterogeneous()) return nullptr;
  std::vector<Expression> formulas;
  if (spec->log_likelihood) formulas.push_back(spec->log_likelihood->expression);
  for (const Outcome& outcome : spec->outcomes) {
    if (outcome.draw && !spec->log_likelihood) formulas.push_back(outcome.draw->expression);
  }
  Expression all;
  for (const Expression& formula : formulas) all = all + formula;
  return CommonLayout::labelling(needed_for(spec->scope.definitions(), all), formulas);
}

Values Layout::values_at(const Vector& natural) const {
  Values values;
  for (int p = 0; p < row_parameters; ++p) values[row_names[p]] = natural[p];
  return values;
}

}  // namespace covlab::custom
