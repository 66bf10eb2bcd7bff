#include "models/system/equations.hpp"

#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {

namespace {

const Variation no_variation;

std::vector<Outcome> side_by_side(const Layout& layout, std::size_t width) {
  std::vector<Outcome> all;
  for (std::size_t k = 0; k < width; ++k) {
    for (const Outcome& outcome : layout.outcomes)
      all.emplace_back(outcome).equation += static_cast<int>(k * layout.equations.size());
  }
  return all;
}

Observed only_in(const Mask& rows, Observed observed) {
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (rows[row] != 0) continue;
    observed.seen[row] = observed.exact[row] = 0;
    observed.code[row] = -1;
    for (Mask& used : observed.used) used[row] = 0;
  }
  return observed;
}

}  // namespace

Equations::Equations(const Layout& layout, const Table& table, const std::vector<int>& active)
    : Equations(layout, BlockRows::of(table), active, no_variation) {}

Equations::Equations(const Layout& layout, const BlockRows& rows, const std::vector<int>& active,
                     const Variation& variation)
    : layout_(layout),
      variation_(variation),
      stacked_outcomes_(side_by_side(layout, rows.tables.size() > 1 ? rows.tables.size() : 0)),
      outcomes_(rows.tables.size() > 1 ? stacked_outcomes_ : layout.outcomes),
      observed_(observe(layout, rows.tables[0], active)) {
  for (std::size_t k = 1; k < rows.tables.size(); ++k) {
    for (const Observed& one : observe(layout, rows.tables[k], active))
      observed_.push_back(only_in(rows.present[k], one));
  }
  arrange(rows);
  const int count = static_cast<int>(layout.equations.size());
  const auto table_of = [&](int e) -> const Table& { return rows.tables[e / count]; };
  for (int o = 0; o < std::ssize(outcomes_); ++o) {
    const Outcome& outcome = outcomes_[o];
    const Table& table = table_of(outcome.equation);
    for (int k = 0; k < outcome.equation_count(); ++k) {
      owners_.push_back(o);
      means_.emplace_back(layout.equations[outcome.equation % count + k].mean, table,
                          observed_[o].used[k]);
    }
    moving_.push_back(outcome.type->moving_limits(
        outcome, layout.equations[outcome.equation % count], table, observed_[o]));
  }
  for (const auto& [e, factor, formula] : variation.loadings)
    loadings_.emplace_back(formula, table_of(e),
                           observed_[owners_[e]].used[e - outcomes_[owners_[e]].equation]);
}

void Equations::arrange(const BlockRows& rows) {
  if (rows.tables.size() == 1) {
    for (int s = 0; s < layout_.segment_count(); ++s) arrangements_.push_back({{s}, {0}});
    arrangement_of_ = segments_of(layout_, rows.tables[0]);
    return;
  }
  std::vector<Arrangement> own(rows.tables[0].rows());
  const auto periods_in = [&](const Table& table) {
    return layout_.spec->has_serial_errors() ? table.numbers(layout_.spec->data.period)
                                             : std::vector(own.size(), 0.0);
  };
  const std::vector<double> first = periods_in(rows.tables[0]);
  for (std::size_t k = 0; k < rows.tables.size(); ++k) {
    const std::vector<int> segments = segments_of(layout_, rows.tables[k]);
    const std::vector<double> periods = periods_in(rows.tables[k]);
    for (const std::size_t row : marked(rows.present[k])) {
      own[row].segments.push_back(segments[row]);
      own[row].periods.push_back(periods[row] - first[row]);
    }
  }
  std::map<Arrangement, int> places;
  for (const Arrangement& one : own) {
    const auto [place, is_new] = places.try_emplace(one, arrangements_.size());
    if (is_new) arrangements_.push_back(one);
    arrangement_of_.push_back(place->second);
  }
}

bool Equations::evaluate(const Vector& natural, EquationValues& values,
                         const Deviations& own) const {
  const Index rows = std::ssize(observed_[0].seen);
  Limits& limits = values.limits;
  for (Matrix* part : {&limits.mean, &limits.lower, &limits.upper})
    part->resize(rows, std::ssize(means_));
  limits.log_factor.resize(0, 0);
  values.means.clear();
  for (Index e = 0; e < std::ssize(means_); ++e) {
    const Observed& observed = observed_[owners_[e]];
    Predicted mean = means_[e].at(natural, own);
    limits.mean.col(e) = mean.value;
    std::copy(observed.lower.begin(), observed.lower.end(), limits.lower.col(e).data());
    std::copy(observed.upper.begin(), observed.upper.end(), limits.upper.col(e).data());
    values.means.push_back(std::move(mean.jacobian));
  }
  values.loadings.clear();
  limits.loadings.resize(rows, std::ssize(loadings_));
  for (const Predictor& formula : loadings_) {
    Predicted loading = formula.at(natural, own);
    limits.loadings.col(std::ssize(values.loadings)) = loading.value;
    values.loadings.push_back(std::move(loading.jacobian));
  }
  values.limit_scores.assign(moving_.size(), {});
  for (std::size_t o = 0; o < moving_.size(); ++o) {
    if (!moving_[o]) continue;
    values.limit_scores[o] = moving_[o](natural, own, limits);
    if (!values.limit_scores[o]) return false;
  }
  return std::isfinite(limits.mean.sum());
}

void Equations::move_to_scores(const EquationValues& values, int outcome, Limits& derivatives,
                               Matrix& scores) const {
  const Outcome& stated = outcomes_[outcome];
  for (Index k = 0; k < std::ssize(loadings_); ++k) {
    if (owners_[variation_.loadings[k].equation] != outcome ||
        values.loadings[k]->parameters.empty())
      continue;
    values.loadings[k]->add_scores(derivatives.loadings.col(k), scores);
    derivatives.loadings.col(k).setZero();
  }
  for (int e = stated.equation; e < stated.equation + stated.equation_count(); ++e) {
    values.means[e]->add_scores(derivatives.mean.col(e), scores);
    derivatives.mean.col(e).setZero();
  }
  if (!moving_[outcome]) return;
  values.limit_scores[outcome](derivatives, scores);
  derivatives.lower.col(stated.equation).setZero();
  derivatives.upper.col(stated.equation).setZero();
  if (derivatives.log_factor.size() > 0) derivatives.log_factor.col(stated.equation).setZero();
}

Linearisation Equations::linearise(const EquationValues& values) const {
  Linearisation result{values.limits};
  for (const auto& mean : values.means) result.mean.push_back(*mean);
  result.lower.resize(means_.size());
  result.upper.resize(means_.size());
  const Index rows = values.limits.mean.rows();
  for (int o = 0; o < std::ssize(moving_); ++o) {
    if (!moving_[o]) continue;
    const int e = layout_.outcomes[o].equation;
    for (const bool upper : {false, true}) {
      Limits unit;
      unit.set_zero_like(values.limits);
      (upper ? unit.upper : unit.lower).col(e).setOnes();
      Matrix scores = Matrix::Zero(rows, layout_.parameters.size());
      values.limit_scores[o](unit, scores);
      std::vector<int> moved = parameters_of(o);
      std::erase_if(moved, [&](int p) { return scores.col(p).isZero(0); });
      (upper ? result.upper : result.lower)[e] = {moved, scores(Eigen::indexing::all, moved)};
    }
  }
  return result;
}

std::map<int, double> Equations::nonlinear_steps(const Vector& natural,
                                                 const EquationValues& values) const {
  std::map<int, double> steps;
  for (const Equation& equation : layout_.equations) {
    const bool in_limits = layout_.outcomes[equation.outcome].type->traits().formula_sets_limits;
    if (equation.mean.linear && !in_limits) continue;
    for (const int p : parameters_of(equation.outcome)) steps[p] = small_step(natural[p]);
  }
  if (steps.empty()) return steps;
  // The slope by a large dispersion is a small difference of large terms, and needs a longer step.
  constexpr double large_dispersion = 1e3;
  constexpr double lengthening = 300;
  for (auto& [p, step] : steps) {
    if (layout_.parameters[p].kind == Parameter::Kind::dispersion && natural[p] > large_dispersion)
      step *= lengthening;
  }
  // A coefficient of prices in millions needs a step a million times smaller.
  const Linearisation slopes = linearise(values);
  for (const Jacobian& jacobian : joined(slopes.mean, slopes.upper)) {
    for (Index k = 0; k < jacobian.values.cols(); ++k) {
      const int p = jacobian.parameters[k];
      if (!steps.contains(p) || layout_.parameters[p].kind != Parameter::Kind::coefficient)
        continue;
      const double unit = 1 / jacobian.values.col(k).cwiseAbs().maxCoeff();
      steps[p] = std::min(steps[p], small_step(natural[p], unit));
    }
  }
  return steps;
}

std::optional<ErrorLimits> error_limits(const Layout& layout, const Table& table, int outcome,
                                        const Vector& natural, double sd, bool with_slopes) {
  const Equations equations(layout, table, {outcome});
  EquationValues values;
  if (!equations.evaluate(natural, values)) return {};
  const int e = layout.outcomes[outcome].equation;
  const Vector mean = values.limits.mean.col(e);
  const Matrix none = Matrix::Zero(mean.size(), with_slopes ? natural.size() : 0);
  ErrorLimits limits{(values.limits.lower.col(e) - mean) / sd,
                     (values.limits.upper.col(e) - mean) / sd, none, none};
  if (!with_slopes) return limits;
  const Linearisation slopes = equations.linearise(values);
  const Vector scale = Vector::Constant(mean.size(), 1 / sd);
  slopes.mean[e].add_scores(-scale, limits.lower_slopes);
  limits.upper_slopes = limits.lower_slopes;
  slopes.lower[e].add_scores(scale, limits.lower_slopes);
  slopes.upper[e].add_scores(scale, limits.upper_slopes);
  return limits;
}

}  // namespace covlab::systems
