// A score's formula may use the hold-out's columns, what the method's model predicts for its rows,
// the fit's estimates, and `log_likelihood`.
#include "study/holdout.hpp"

#include <cmath>

#include "estimation/after_fit/other_data.hpp"
#include "estimation/inference/ratio_test.hpp"
#include "estimation/predictions.hpp"
#include "models/problem.hpp"

namespace covlab {
namespace {

const std::string likelihood_name = "log_likelihood";

/// For each observation, at the estimates.
double mean_log_likelihood(const Method& method, const Table& holdout, const Fit& fit) {
  if (!method.model) reject("the method has no likelihood");
  // The full likelihood scores a composite fit too.
  const Problem problem = bind_fitted(*method.model, holdout, fit);
  return problem.likelihood->evaluate(problem.start, Want::values, {}).value /
         problem.sample.observations();
}

double score_of(const Formula& score, const Method& method, const Table& holdout, const Fit& fit) {
  Values numbers;
  Names wanted;
  for (const std::string& name : score.expression.names()) {
    if (holdout.find(name) != nullptr || is_infinity(name, holdout)) continue;
    if (const int k = position_in(fit, name); k >= 0) {
      numbers[name] = fit.parameters[k].estimate;
    } else if (name == likelihood_name) {
      numbers[name] = mean_log_likelihood(method, holdout, fit);
    } else {
      wanted.push_back(name);
    }
  }
  if (!wanted.empty() && fit.statistics.contains("absorbed_constants"))
    reject("the hold-out's groups have constants of their own, which the fit has not seen");
  const Table table = wanted.empty() || !method.model
                          ? holdout
                          : with_predictions(*method.model, holdout, fit, wanted);
  Names known = joined(names_of(fit.parameters), {likelihood_name});
  for (const auto& [name, value] : numbers) known.push_back(name);
  require_names(score, known, table);
  // A row without one of the columns, as under selection, has no score.
  std::map<std::string, int> inputs;
  std::vector<double> point;
  for (const auto& [name, value] : numbers) {
    inputs[name] = static_cast<int>(point.size());
    point.push_back(value);
  }
  const auto rows = std::make_shared<const WeightedRows>(
      WeightedRows{table, Vector::Ones(static_cast<Index>(table.rows()))});
  const Sloped mean = RowMean(score.expression, inputs, {}, rows).at(to_vector(point), 0, false);
  if (!std::isfinite(mean.value)) reject("it has no finite value in some rows");
  return mean.value;
}

}  // namespace

void add_scores(const Definitions& scores, const Method& method, const Table& holdout, Fit& fit) {
  if (fit.status == Status::failed) return;
  for (const auto& [name, formula] : scores) {
    try {
      fit.statistics[score_name(name)] = score_of(formula, method, holdout, fit);
    } catch (const InputError& error) {
      fit.notes[unscored_name(name)] = error.what();
    }
  }
  fit.levels.clear();
}

}  // namespace covlab
