#include "models/system/equations.hpp"

#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {

Equations::Equations(const Layout& layout, const Table& table, const std::vector<int>& active)
    : layout_(layout), observed_(observe(layout, table, active)) {
  for (std::size_t o = 0; o < observed_.size(); ++o) {
    const Outcome& outcome = layout.outcomes[o];
    for (int k = 0; k < outcome.equation_count(); ++k)
      means_.emplace_back(layout.equations[outcome.equation + k].mean, table, observed_[o].used[k]);
    moving_.push_back(outcome.type->moving_limits(outcome, layout.equations[outcome.equation],
                                                  table, observed_[o]));
  }
}

bool Equations::evaluate(const Vector& natural, EquationValues& values) const {
  const Index rows = std::ssize(observed_[0].seen);
  Limits& limits = values.limits;
  for (Matrix* part : {&limits.mean, &limits.lower, &limits.upper})
    part->resize(rows, std::ssize(means_));
  limits.log_factor.resize(0, 0);
  values.means.clear();
  for (Index e = 0; e < std::ssize(means_); ++e) {
    const Observed& observed = observed_[layout_.equations[e].outcome];
    Predicted mean = means_[e].at(natural);
    limits.mean.col(e) = mean.value;
    std::copy(observed.lower.begin(), observed.lower.end(), limits.lower.col(e).data());
    std::copy(observed.upper.begin(), observed.upper.end(), limits.upper.col(e).data());
    values.means.push_back(std::move(mean.jacobian));
  }
  values.limit_scores.assign(moving_.size(), {});
  for (std::size_t o = 0; o < moving_.size(); ++o) {
    if (!moving_[o]) continue;
    values.limit_scores[o] = moving_[o](natural, limits);
    if (!values.limit_scores[o]) return false;
  }
  return std::isfinite(limits.mean.sum());
}

void Equations::move_to_scores(const EquationValues& values, int outcome, Limits& derivatives,
                               Matrix& scores) const {
  const Outcome& stated = layout_.outcomes[outcome];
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
      (upper ? result.upper : result.lower)[e] = {moved, scores(Eigen::all, moved)};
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
  for (auto& [p, step] : steps) {
    if (layout_.parameters[p].kind == Parameter::Kind::dispersion && natural[p] > 1e3) step *= 300;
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

}  // namespace covlab::systems
