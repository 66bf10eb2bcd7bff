#include "models/system/start.hpp"

#include "models/system/error_model.hpp"
#include "models/system/heterogeneous_start.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {
namespace {

Start finished(const Layout& layout, const std::vector<Residuals>& residuals, const UnitsOf& units,
               Start start) {
  layout.errors->start(residuals, start);
  if (layout.is_heterogeneous()) start_heterogeneity(layout, units, start);
  start.residuals = residuals;
  layout.parameters.require_valid(start.values, layout.spec->place,
                                  "under \"fixed\" and \"start\"");
  return start;
}

Residuals with_sd(const OneEquation& equation, const Vector& values) {
  return {values, std::sqrt(equation.mean(values.cwiseAbs2()))};
}

}  // namespace

void Start::suggest(int parameter, double value) {
  if (!std::isfinite(value)) return;
  typical[parameter] = value;
  if (!given[parameter]) values[parameter] = value;
}

Vector OneEquation::where_seen(const std::vector<double>& values) const {
  return (weights.array() > 0).select(to_vector(values), 0);
}

Vector OneEquation::codes() const {
  return where_seen({observed.code.begin(), observed.code.end()});
}

double OneEquation::mean(const Vector& values) const { return weights.dot(values) / weights.sum(); }

Residuals OneEquation::centred(const Vector& values) const {
  return with_sd(*this, (weights.array() > 0).select(values.array() - mean(values), 0));
}

Residuals OneEquation::regress(const Vector& response) {
  const Predicted before = formula.at(start.values);
  const Vector residuals = response - before.value;
  auto [parameters, design] = *before.jacobian;
  for (Index k = 0; k < design.cols(); ++k) {
    if (start.given[parameters[k]] || start.values[parameters[k]] != 0) design.col(k).setZero();
  }
  if (!design.allFinite() || !residuals.allFinite()) return with_sd(*this, response);
  Vector moved = start.values;
  moved(parameters) += product(whiten(outer_product(design, weights)).inverse(),
                               product(design.transpose(), weights.cwiseProduct(residuals)));
  const Vector after = response - formula.at(moved).value;
  if (!(mean(after.cwiseAbs2()) <= mean(residuals.cwiseAbs2()))) return with_sd(*this, residuals);
  start.values = moved;
  return with_sd(*this, after);
}

Start stated_start(const Layout& layout) {
  const ParameterSet& parameters = layout.parameters;
  Start start{.values = Vector(parameters.size()),
              .typical = Vector::Ones(parameters.size()),
              .given = std::vector<Fixed>(parameters.size())};
  for (const Assignment& assignment : layout.spec->start) {
    if (const int p = parameters.position(assignment.name); p >= 0)
      start.given[p] = assignment.value;
  }
  for (int p = 0; p < parameters.size(); ++p) {
    if (parameters[p].fixed) start.given[p] = parameters[p].fixed;
    start.values[p] = start.given[p].value_or(parameters[p].neutral);
  }
  parameters.require_valid_shares(start.given, layout.spec->place);
  return start;
}

void start_correlations(const Layout& layout, const CorrelatedGroup& group, const Matrix& preferred,
                        Start& start) {
  std::vector<Fixed> held;
  for (const int p : group.correlation) held.push_back(start.given[p]);
  const auto matrix = complete_correlation(held, preferred);
  if (!matrix) {
    reject(
        "{}: no positive definite correlation matrix of {} has the values under \"fixed\" and "
        "\"start\". Bring some of them nearer to 0.",
        layout.spec->place, join_some(group.names));
  }
  for (int j = 0; j < group.size(); ++j) {
    for (int i = 0; i < j; ++i) start.suggest(group.correlation[pair_index(i, j)], (*matrix)(i, j));
  }
}

Vector weights_where_seen(const Sample& sample, const Observed& observed) {
  Vector weights = to_vector(sample.weights());
  for (Index row = 0; row < weights.size(); ++row) weights[row] *= observed.seen[row];
  return weights;
}

Start starting_values(const Layout& layout, const Sample& sample,
                      const std::vector<Observed>& observed, const std::map<int, double>& held) {
  Start start = stated_start(layout);
  for (const auto& [p, value] : held) start.given[p] = start.values[p] = value;
  std::vector<Residuals> residuals;
  for (std::size_t o = 0; o < observed.size(); ++o) {
    const Outcome& outcome = layout.outcomes[o];
    const Predictor formula(layout.equations[outcome.equation].direct, sample.table(),
                            observed[o].used[0]);
    OneEquation equation{outcome, observed[o], formula, weights_where_seen(sample, observed[o]),
                         start};
    if (contains(observed[o].seen, 1)) {
      residuals.push_back(outcome.type->start(equation));
    } else {
      outcome.type->start_without_data(outcome, start);
      residuals.push_back({equation.weights});
    }
  }
  return finished(layout, residuals,
                  std::bind_front(coefficient_units, std::cref(layout), std::cref(sample.table()),
                                  std::cref(observed)),
                  start);
}

Start starting_values(const Layout& layout) {
  Start start = stated_start(layout);
  for (const Outcome& outcome : layout.outcomes) outcome.type->start_without_data(outcome, start);
  return finished(
      layout, {}, [](const Vector& natural) { return Vector::Ones(natural.size()); }, start);
}

}  // namespace covlab::systems
