#include "models/system/block.hpp"

#include <utility>

#include "covlab/covlab.hpp"
#include "models/mixture.hpp"

namespace covlab::systems {

struct Block::Work {
  EquationValues equations;
  Contributions sums;
};

Block::Block(const Layout& layout, const Table& table, const Units& units,
             const std::vector<int>& active, const LikelihoodOptions& options, std::size_t number)
    : equations_(layout, table, active),
      terms_(layout.errors->terms(table, equations_.observed(), options, number)),
      ends_(units.ends),
      weights_(to_vector(units.weights)) {}

Evaluation Block::evaluate(const Vector& natural, Want want, BlockRule& rule) const {
  Work* work = prepare(natural);
  if (work == nullptr) return {missing};
  if (want != Want::information) {
    if (!add_terms(natural, rule, want != Want::values, *work)) return {missing};
    return totals(work->sums.values, work->sums.scores, want);
  }
  Evaluation result{.gradient = Vector::Zero(natural.size()),
                    .information = Matrix::Zero(natural.size(), natural.size())};
  const auto close = [&](const auto& outcomes, const auto& parameters) {
    close_layer(outcomes, parameters, *work, result);
  };
  if (!terms_->add(natural, work->equations.limits, rule, work->sums, close)) return {missing};
  result.value = work->sums.values.dot(weights_);
  return result;
}

Evaluation Block::evaluate(const MixingPoints& points, Want want, Effort effort) const {
  const bool with_scores = want != Want::values;
  Mixture mixture(weights_.size(), with_scores ? points.parameters() : 0);
  for (Index r = 0; r < points.count(); ++r) {
    check_interrupt();
    const Vector natural = points.natural(r);
    BlockRule rule{effort};
    Work* work = prepare(natural);
    if (work == nullptr || !add_terms(natural, rule, with_scores, *work)) return {missing};
    const Vector log_terms = sums_by_unit(work->sums.values).array() + points.log_weight(r);
    mixture.add(log_terms,
                with_scores ? points.chain_rule(r, sums_by_unit(work->sums.scores)) : Matrix());
  }
  return totals(mixture.log_likelihoods(), mixture.scores(), want);
}

std::optional<Matrix> Block::hessian(const Vector& natural) const {
  const Work* work = prepare(natural);
  if (work == nullptr) return {};
  auto result = terms_->hessian(natural, equations_.linearise(work->equations), weights_);
  if (result) add_own_curvature(natural, *result);
  return result;
}

std::vector<Margin> Block::margins(const Vector& natural) const {
  EquationValues values;
  if (!equations_.evaluate(natural, values)) return {};
  return margins_of(equations_.layout(), equations_.observed(), equations_.linearise(values));
}

Vector Block::squared_bends(const Vector& natural, const Vector& scales) const {
  Vector sums = Vector::Zero(natural.size());
  const std::vector<int> nonlinear = equations_.layout().nonlinear_coefficients();
  EquationValues here;
  EquationValues beside;
  if (nonlinear.empty() || !equations_.evaluate(natural, here)) return sums;
  for (const auto& [p, step] : equations_.nonlinear_steps(natural, here)) {
    if (!contains(nonlinear, p) ||
        !equations_.evaluate(natural + step * Vector::Unit(natural.size(), p), beside))
      continue;
    for (Index e = 0; e < scales.size(); ++e) {
      const int k = index_of(here.means[e]->parameters, p);
      if (k < 0) continue;
      const Vector change = beside.means[e]->values.col(k) - here.means[e]->values.col(k);
      sums[p] += (change / (step * scales[e])).squaredNorm();
    }
  }
  return sums;
}

Block::Work* Block::prepare(const Vector& natural) const {
  static thread_local Work storage;
  Work& work = storage;
  if (!equations_.evaluate(natural, work.equations)) return nullptr;
  const Matrix& means = work.equations.limits.mean;
  work.sums.values.setZero(means.rows());
  work.sums.scores.setZero(means.rows(), natural.size());
  work.sums.derivatives.set_zero_like(work.equations.limits);
  return &work;
}

bool Block::add_terms(const Vector& natural, BlockRule& rule, bool with_scores, Work& work) const {
  const auto nothing = [](const auto&, const auto&) {};
  if (!terms_->add(natural, work.equations.limits, rule, work.sums, nothing)) return false;
  if (with_scores) complete_scores(work);
  return true;
}

/// Adds the scores that come through the means and limits.
void Block::complete_scores(Work& work) const {
  for (int o = 0; o < std::ssize(equations_.observed()); ++o)
    equations_.move_to_scores(work.equations, o, work.sums.derivatives, work.sums.scores);
}

/// Adds one layer's scores and their outer product to `result`, and clears them.
void Block::close_layer(const std::vector<int>& outcomes, const std::vector<int>& parameters,
                        Work& work, Evaluation& result) const {
  std::set<int> touched(parameters.begin(), parameters.end());
  for (const int o : outcomes) {
    equations_.move_to_scores(work.equations, o, work.sums.derivatives, work.sums.scores);
    for (const int p : equations_.parameters_of(o)) touched.insert(p);
  }
  const std::vector<int> at(touched.begin(), touched.end());
  Matrix scores(weights_.size(), at.size());
  for (Index k = 0; k < scores.cols(); ++k) {
    scores.col(k) = work.sums.scores.col(at[k]);
    result.gradient[at[k]] += scores.col(k).dot(weights_);
    work.sums.scores.col(at[k]).setZero();
  }
  result.information(at, at) += outer_product(scores, weights_);
}

/// What nonlinear means and limits add to the Hessian. The derivatives by them are held meanwhile.
void Block::add_own_curvature(const Vector& natural, Matrix& hessian) const {
  Work* work = prepare(natural);
  const std::map<int, double> steps = equations_.nonlinear_steps(natural, work->equations);
  if (steps.empty()) return;
  BlockRule rule;
  add_terms(natural, rule, false, *work);
  const Limits held = work->sums.derivatives;
  const auto gradient_at = [&](const Vector& parameters) -> Vector {
    if (prepare(parameters) == nullptr) return Vector::Constant(natural.size(), missing);
    work->sums.derivatives = held;
    complete_scores(*work);
    return totals(work->sums.values, work->sums.scores, Want::gradient).gradient;
  };
  const Vector here = gradient_at(natural);
  for (const auto& [p, step] : steps) {
    hessian.col(p) += (gradient_at(natural + step * Vector::Unit(natural.size(), p)) - here) / step;
  }
}

Matrix Block::sums_by_unit(const Matrix& rows) const {
  Matrix sums = Matrix::Zero(weights_.size(), rows.cols());
  for (Index row = 0, unit = 0; row < rows.rows(); ++row) {
    if (std::cmp_equal(row, ends_[unit])) ++unit;
    sums.row(unit) += rows.row(row);
  }
  return sums;
}

/// From each unit's value and scores.
Evaluation Block::totals(const Vector& values, const Matrix& scores, Want want) const {
  Evaluation result{values.dot(weights_)};
  if (want != Want::values)
    result.gradient = cross_product(scores, weights_, Matrix::Ones(weights_.size(), 1));
  if (want == Want::information) result.information = outer_product(scores, weights_);
  if (want == Want::values || want == Want::scores) result.unit_values = values;
  if (want == Want::scores) result.scores = scores;
  return result;
}

}  // namespace covlab::systems
