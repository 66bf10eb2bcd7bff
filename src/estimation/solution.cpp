#include "estimation/solution.hpp"

#include "estimation/inference/ratio_test.hpp"
#include "models/problem.hpp"

namespace covlab {

void set_solver(Method& method, decltype(Method::solve) solve) {
  method.fit = [solve](const Table& data, Random& random, const FitContext& context) {
    return solve(data, random, context).fit;
  };
  method.solve = std::move(solve);
}

Matrix influence_on(const Fit& fit, const Estimands& estimands, const Vector& natural,
                    const ParameterErrors& errors) {
  const Linearised linear = estimands.linearised(natural);
  Matrix all = product(errors.influence(), linear.slopes.transpose());
  const Units units = errors.sample->units();
  for (const auto& [q, by_row] : linear.influence) all.col(q) += units.sums_of(by_row);
  const Names names = names_of(estimands.quantities());
  std::vector<int> listed;
  for (const Estimate& parameter : fit.parameters)
    listed.push_back(index_of(names, parameter.name));
  return all(Eigen::indexing::all, listed);
}

void renew_constants(const Method& method, const Table& data, Fit& fit) {
  const bool is_detailed = fit.tables.erase(absorbed_table) > 0;
  if (!is_detailed && fit.samples.erase(absorbed_table) == 0) return;
  if (!method.saved.empty()) return;  // the last stage's columns are not in these data
  const Problem problem = method.model->bind(data, {.recentres = false});
  const Vector natural = problem.parameters.in_order(at_estimates(fit).parameters);
  problem.absorbed.describe(natural.array().isNaN().select(problem.start, natural), {}, is_detailed,
                            fit);
}

std::optional<std::vector<const Estimate*>> counterparts(const Fit& fit, const Fit& other) {
  std::vector<const Estimate*> found;
  for (const Estimate& parameter : fit.parameters) {
    const std::size_t same = found.size();
    const bool is_in_place =
        same < other.parameters.size() && other.parameters[same].name == parameter.name;
    const int k = is_in_place ? static_cast<int>(same) : position_in(other, parameter.name);
    if (k < 0 && !parameter.fixed) return {};
    found.push_back(k < 0 ? &parameter : &other.parameters[k]);
  }
  return found;
}

}  // namespace covlab
