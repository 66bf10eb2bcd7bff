#include "models/system/start.hpp"

#include "models/common/absorbed.hpp"
#include "models/system/error_model.hpp"
#include "models/system/heterogeneous_start.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "sample/panel.hpp"

namespace covlab::systems {
namespace {

Start finished(const Layout& layout, const std::vector<Residuals>& residuals, const UnitsOf& units,
               Start start) {
  layout.errors->start(residuals, start);
  if (layout.is_heterogeneous()) start_heterogeneity(layout, units, start);

  layout.parameters.require_valid(start.values, layout.spec->place,
                                  "under \"fixed\" and \"start\"");
  return start;
}

Residuals with_sd(const OneEquation& equation, const Vector& values) {
  return {values, std::sqrt(equation.mean(values.cwiseAbs2()))};
}

/// A free scale starts where the fixed coefficients move the latent value by one standard
/// deviation.
double first_scale(const Layout& layout, const Sample& sample, const OneEquation& equation) {
  const Outcome& outcome = equation.outcome;
  double largest = 0;
  for (int k = 0; k < outcome.equation_count(); ++k) {
    const Predictor formula(layout.equations[outcome.equation + k].direct, sample.table(),
                            equation.observed.used[k]);
    largest = std::fmax(largest, equation.centred(formula.at(equation.start.values).value).sd);
  }
  return largest > 0 ? largest : 1;
}

/// A serial correlation starts so that it is the neutral one between rows that are as far apart as
/// is usual.
void start_serial(const Layout& layout, const Table& table, Start& start) {
  const PanelIndex panel(table, layout.spec->data);
  const RowLinks previous = panel.previous();
  std::vector<double> gaps;
  for (std::size_t row = 0; row < previous.size(); ++row) {
    if (previous[row] >= 0) gaps.push_back(panel.periods()[row] - panel.periods()[previous[row]]);
  }
  if (gaps.empty()) return;
  const auto median = gaps.begin() + std::ssize(gaps) / 2;
  std::ranges::nth_element(gaps, median);
  for (const int p : layout.errors->serial()) {
    if (!start.given[p]) start.values[p] = std::pow(layout.parameters[p].neutral, 1 / *median);
  }
}

}  // namespace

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
  const auto net = [&](Matrix columns) {
    return groups.empty() ? columns : within_groups(std::move(columns), groups, weights);
  };
  const Vector residuals = net(response - before.value);
  const std::vector<int>& parameters = before.jacobian->parameters;
  Matrix design = net(before.jacobian->values);
  for (Index k = 0; k < design.cols(); ++k) {
    if (start.given[parameters[k]] || start.values[parameters[k]] != 0) design.col(k).setZero();
  }
  if (!design.allFinite() || !residuals.allFinite()) return with_sd(*this, response);
  Vector moved = start.values;
  moved(parameters) += product(whiten(outer_product(design, weights)).inverse(),
                               product(design.transpose(), weights.cwiseProduct(residuals)));
  const Vector after = net(response - formula.at(moved).value);
  if (!(mean(after.cwiseAbs2()) <= mean(residuals.cwiseAbs2()))) return with_sd(*this, residuals);
  start.values = moved;
  return with_sd(*this, after);
}

Vector weights_where_seen(const Sample& sample, const Observed& observed) {
  Vector weights = to_vector(sample.weights());
  for (Index row = 0; row < weights.size(); ++row) weights[row] *= observed.seen[row];
  return weights;
}

std::pair<Start, std::vector<Residuals>> starting_values(const Layout& layout, const Sample& sample,
                                                         const std::vector<Observed>& observed,
                                                         const std::map<int, double>& held) {
  Start start = stated_start(layout);
  for (const auto& [p, value] : held) start.given[p] = start.values[p] = value;
  if (layout.spec->has_serial_errors()) start_serial(layout, sample.table(), start);
  std::vector<Residuals> residuals;
  for (std::size_t o = 0; o < observed.size(); ++o) {
    const Outcome& outcome = layout.outcomes[o];
    const Predictor formula(layout.equations[outcome.equation].direct, sample.table(),
                            observed[o].used[0]);
    OneEquation equation{outcome, observed[o], formula, weights_where_seen(sample, observed[o]),
                         start};
    if (!outcome.absorb.empty() && outcome.type->traits().has_scale)
      equation.groups = numbered(sample.table().column(outcome.absorb));
    if (contains(observed[o].seen, 1)) {
      if (outcome.has_free_scale) equation.scale = first_scale(layout, sample, equation);
      residuals.push_back(outcome.type->start(equation));
      if (outcome.has_free_scale) residuals.back().sd = equation.scale;
    } else {
      outcome.type->start_without_data(outcome, start);
      residuals.push_back({equation.weights});
    }
  }
  return {finished(layout, residuals,
                   std::bind_front(coefficient_units, std::cref(layout), std::cref(sample.table()),
                                   std::cref(observed)),
                   start),
          residuals};
}

Start starting_values(const Layout& layout) {
  Start start = stated_start(layout);
  for (const Outcome& outcome : layout.outcomes) outcome.type->start_without_data(outcome, start);
  return finished(
      layout, {}, [](const Vector& natural) { return Vector::Ones(natural.size()); }, start);
}

}  // namespace covlab::systems
