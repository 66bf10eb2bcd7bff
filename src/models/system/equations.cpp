#include "models/system/equations.hpp"

namespace covlab::systems {

Equations::Equations(const Layout& layout, const Table& table, const std::vector<int>& active)
    : layout_(&layout), observed_(observe(layout, table, active)) {
  const auto rows = static_cast<Index>(table.rows());
  const Index size = std::ssize(layout.equations);
  // A nominal outcome says that each other utility, less the chosen one, is below 0.
  limits_ = {Matrix::Zero(rows, size), Matrix::Constant(rows, size, -infinity),
             Matrix::Zero(rows, size)};
  for (Index e = 0; e < size; ++e) {
    const Equation& equation = layout.equations[e];
    const Outcome& outcome = layout.outcomes[equation.outcome];
    const Observed& observed = observed_[equation.outcome];
    means_.emplace_back(equation.mean, table, observed.used[e - outcome.equation]);
    if (outcome.type == Type::nominal) continue;
    limits_.lower.col(e) = to_vector(observed.lower);
    limits_.upper.col(e) = to_vector(observed.upper);
    if (outcome.type == Type::count) {
      counts_.emplace(equation.outcome, Count{Predictor(equation.direct, table, observed.seen)});
    }
  }
}

bool Equations::update(const Vector& natural) {
  for (Index e = 0; e < std::ssize(means_); ++e) limits_.mean.col(e) = means_[e].evaluate(natural);
  bool valid = std::isfinite(limits_.mean.sum());
  for (int o = 0; o < std::ssize(observed_); ++o) {
    const Outcome& outcome = layout_->outcomes[o];
    if (outcome.type == Type::count) {
      update_count(o, natural);
      for (const CountThreshold& top : counts_.at(o).upper)
        valid = valid && std::isfinite(top.value);
    }
    if (outcome.type != Type::ordinal) continue;
    for (Index row = 0; row < limits_.mean.rows(); ++row) {
      const int code = observed_[o].code[row];
      if (code > 0) limits_.lower(row, outcome.equation) = natural[outcome.own[code - 1]];
      if (code >= 0 && code < std::ssize(outcome.own)) {
        limits_.upper(row, outcome.equation) = natural[outcome.own[code]];
      }
    }
  }
  return valid;
}

void Equations::update_count(int outcome, const Vector& natural) {
  const Outcome& stated = layout_->outcomes[outcome];
  const Observed& observed = observed_[outcome];
  Count& count = counts_.at(outcome);
  const Vector own = natural(stated.own);
  const std::span<const double> shifts(own.data() + 1, own.size() - 1);
  const Vector& log_mean = count.log_mean.evaluate(natural);
  count.lower.assign(log_mean.size(), {0});
  count.upper.assign(log_mean.size(), {0});
  for (Index row = 0; row < log_mean.size(); ++row) {
    if (observed.seen[row] == 0) continue;
    count.lower[row] = count_threshold(observed.lower[row] - 1, log_mean[row], own[0], shifts);
    count.upper[row] = count_threshold(observed.lower[row], log_mean[row], own[0], shifts);
    limits_.lower(row, stated.equation) = count.lower[row].value;
    limits_.upper(row, stated.equation) = count.upper[row].value;
  }
}

void Equations::move_to_scores(int outcome, Limits& derivatives, Matrix& scores) const {
  const Outcome& stated = layout_->outcomes[outcome];
  for (int e = stated.equation; e < stated.equation + equation_count(stated); ++e) {
    means_[e].add_scores(derivatives.mean.col(e), scores);
    derivatives.mean.col(e).setZero();
  }
  if (stated.own.empty()) return;
  if (stated.type == Type::ordinal) {
    add_cut_scores(outcome, derivatives, scores);
  } else {
    add_count_scores(outcome, derivatives, scores);
  }
  derivatives.lower.col(stated.equation).setZero();
  derivatives.upper.col(stated.equation).setZero();
}

void Equations::add_cut_scores(int outcome, const Limits& derivatives, Matrix& scores) const {
  const Outcome& stated = layout_->outcomes[outcome];
  for (Index row = 0; row < scores.rows(); ++row) {
    const int code = observed_[outcome].code[row];
    if (code > 0) scores(row, stated.own[code - 1]) += derivatives.lower(row, stated.equation);
    if (code >= 0 && code < std::ssize(stated.own)) {
      scores(row, stated.own[code]) += derivatives.upper(row, stated.equation);
    }
  }
}

void Equations::add_count_scores(int outcome, const Limits& derivatives, Matrix& scores) const {
  const Outcome& stated = layout_->outcomes[outcome];
  const Count& count = counts_.at(outcome);
  Vector by_log_mean = Vector::Zero(scores.rows());
  for (Index row = 0; row < scores.rows(); ++row) {
    const auto add = [&](const CountThreshold& threshold, double derivative) {
      by_log_mean[row] += derivative * threshold.by_log_mean;
      scores(row, stated.own[0]) += derivative * threshold.by_dispersion;
      if (threshold.shift >= 0) scores(row, stated.own[1 + threshold.shift]) += derivative;
    };
    add(count.lower[row], derivatives.lower(row, stated.equation));
    add(count.upper[row], derivatives.upper(row, stated.equation));
  }
  count.log_mean.add_scores(by_log_mean, scores);
}

std::vector<int> Equations::parameters_of(int outcome) const {
  const Outcome& stated = layout_->outcomes[outcome];
  std::vector<int> touched = stated.own;
  for (int e = stated.equation; e < stated.equation + equation_count(stated); ++e) {
    for (const int p : layout_->equations[e].mean.parameters) add_once(touched, p);
    for (const int p : layout_->equations[e].direct.parameters) add_once(touched, p);
  }
  return touched;
}

Curving Equations::curving(const Vector& weights, Index size) const {
  Curving result{limits_, weights};
  for (const Predictor& mean : means_) result.mean.push_back({mean.parameters(), mean.jacobian()});
  result.lower.resize(means_.size());
  result.upper.resize(means_.size());
  for (int o = 0; o < std::ssize(observed_); ++o) {
    if (layout_->outcomes[o].own.empty()) continue;
    const int e = layout_->outcomes[o].equation;
    const Matrix zero = Matrix::Zero(limits_.mean.rows(), limits_.mean.cols());
    Limits unit{zero, zero, zero};
    for (const bool upper : {false, true}) {
      (upper ? unit.upper : unit.lower).col(e).setOnes();
      Matrix scores = Matrix::Zero(zero.rows(), size);
      move_to_scores(o, unit, scores);
      std::vector<int> moved = parameters_of(o);
      std::erase_if(moved, [&](int p) { return scores.col(p).isZero(0); });
      (upper ? result.upper : result.lower)[e] = {moved, scores(Eigen::all, moved)};
    }
  }
  return result;
}

std::vector<int> Equations::nonlinear_parameters() const {
  std::vector<int> all;
  for (const Equation& equation : layout_->equations) {
    if (equation.mean.linear && !counts_.contains(equation.outcome)) continue;
    for (const int p : parameters_of(equation.outcome)) add_once(all, p);
  }
  return all;
}

}  // namespace covlab::systems
