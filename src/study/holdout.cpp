// A score's formula may use the hold-out's columns, what the method's model predicts for its rows,
// the fit's estimates, and `log_likelihood`.
#include "study/holdout.hpp"

#include <cmath>

#include "estimation/inference/ratio_test.hpp"
#include "models/problem.hpp"

namespace covlab {
namespace {

const std::string likelihood_name = "log_likelihood";

/// For each observation, at the estimates.
double mean_log_likelihood(const Method& method, const Table& holdout, const Fit& fit) {
  if (!method.model || !contains(method.model->offers(), Offer::likelihood))
    reject("the method has no likelihood");
  // The full likelihood scores a composite fit too.
  const Problem problem = method.model->bind(holdout, {.recentres = false});
  if (problem.levels != fit.levels) reject("the hold-out has other levels than the fit");
  Vector natural = problem.parameters.in_order(at_estimates(fit).parameters);
  for (int p = 0; p < natural.size(); ++p) {
    if (std::isnan(natural[p])) natural[p] = problem.parameters[p].fixed.value_or(missing);
    if (std::isnan(natural[p])) reject("the fit has no estimate of {}", problem.parameters[p].name);
  }
  return problem.likelihood->evaluate(natural, Want::values, {}).value /
         problem.sample.observations();
}

/// Adds P(y), the probability of the level that each row has.
void add_observed_probability(const std::string& outcome, Table& table) {
  const Column* levels = table.find(outcome);
  Column probability{"P(" + outcome + ")"};
  if (levels == nullptr || table.find(probability.name) != nullptr) return;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const Column* own = table.find(fmt::format("P({}={})", outcome, levels->text(row)));
    if (own == nullptr && !std::isnan(levels->values[row])) return;
    probability.values.push_back(own == nullptr ? missing : own->values[row]);
  }
  table.set(std::move(probability));
}

/// The hold-out with the model's predictions. A custom model also computes the `wanted` names.
Table predicted(const Method& method, const Table& holdout, const Fit& fit, Names wanted) {
  PredictOptions options = at_estimates(fit);
  options.with_data = true;
  Table table = method.model->predict(holdout, options);
  const Structure structure = method.model->structure();
  for (const auto& [outcome, selection] : structure.selections)
    add_observed_probability(outcome, table);
  std::erase_if(wanted, [&](const std::string& name) { return table.find(name) != nullptr; });
  if (wanted.empty() || !structure.is_custom) return table;
  options.with_data = false;
  options.formulas = wanted;
  const Table more = method.model->predict(holdout, options);
  for (const Column& column : more.columns()) table.set(column);
  return table;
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
  const Table table =
      wanted.empty() || !method.model ? holdout : predicted(method, holdout, fit, wanted);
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
