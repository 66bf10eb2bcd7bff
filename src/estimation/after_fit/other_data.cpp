#include "estimation/after_fit/other_data.hpp"

#include "estimation/delta_method.hpp"
#include "estimation/inference/ratio_test.hpp"
#include "estimation/inference/wald_test.hpp"
#include "estimation/listing.hpp"
#include "estimation/method.hpp"
#include "models/model.hpp"

namespace covlab {

Problem bind_fitted(const Model& model, const Table& data, const Fit& fit) {
  if (!contains(model.offers(), Offer::likelihood)) reject("the method has no likelihood");
  if (fit.statistics.contains("absorbed_constants"))
    reject("the absorbed constants would be fitted to these data");
  const Values estimates = at_estimates(fit).parameters;
  Problem problem =
      model.bind(data, {.recentres = false, .levels = fit.levels, .estimates = estimates});
  Vector& natural = problem.start = problem.parameters.in_order(estimates);
  for (int p = 0; p < natural.size(); ++p) {
    if (std::isnan(natural[p])) natural[p] = problem.parameters[p].fixed.value_or(missing);
    if (std::isnan(natural[p])) reject("the fit has no estimate of {}", problem.parameters[p].name);
  }
  return problem;
}

Fit estimands_at_fit(const Problem& problem, const Names& wanted, const Fit& fit) {
  std::vector<int> free;
  std::vector<int> positions;
  double df = missing;
  for (int p = 0; p < problem.parameters.size(); ++p) {
    const int k = position_in(fit, problem.parameters[p].name);
    if (k < 0 || fit.parameters[k].fixed) continue;
    free.push_back(p);
    positions.push_back(k);
    df = std::fmin(df, fit.parameters[k].df);
  }
  ParameterErrors errors{.is_at_boundary = fit.status == Status::boundary};
  if (!fit.covariance.empty()) {
    errors.variance.setZero(problem.parameters.size(), problem.parameters.size());
    errors.variance(free, free) = covariance_at(fit, positions);
  }
  const auto [linear, variance] = delta_method(problem.estimands, problem.start, errors);
  const Names all = names_of(problem.estimands.quantities());
  Fit result;
  std::vector<int> listed;
  for (const std::string& name : wanted) {
    const int q = listed.emplace_back(index_of(all, name));
    result.parameters.push_back({.name = name,
                                 .estimate = linear.values[q],
                                 .se = variance.size() > 0 ? std::sqrt(variance(q, q)) : missing,
                                 .df = df});
  }
  add_remark(join(remarks_on(listed, problem.estimands, linear, result), "; "), result);
  if (errors.is_at_boundary) add_remark("a fit at a boundary gives its effects no errors", result);
  return result;
}

}  // namespace covlab
