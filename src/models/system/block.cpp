#include "models/system/block.hpp"

#include <utility>

#include "linalg/columns.hpp"

namespace covlab::systems {

struct Block::Work {
  EquationValues equations;
  Contributions sums;
  Vector ones;
};

Block::Block(const Layout& layout, const Variation& variation, const BlockRows& rows,
             const Units& units, const std::vector<int>& active, const LikelihoodOptions& options,
             std::size_t number)
    : equations_(layout, rows, active, variation),
      terms_(layout.errors->terms(equations_, options, number)),
      ends_(units.ends),
      weights_(to_vector(units.weights)),
      row_weights_(ends_.back()) {
  for (std::size_t unit = 0; unit < ends_.size(); ++unit)
    std::fill_n(row_weights_.data() + units.first_row(unit), units.rows_of(unit),
                units.weights[unit]);
}

Evaluation Block::evaluate(const Vector& natural, Want want, BlockRule& rule) const {
  Work* work = prepare(natural);
  if (work == nullptr) return {missing};
  if (want != Want::opg) {
    if (!add_terms(natural, rule, want != Want::values, *work)) return {missing};
    const Contributions& sums = work->sums;
    if (want == Want::gradient || ends_.size() == ends_.back())
      return Evaluation::of_units(sums.values, sums.scores, row_weights_, want);
    return Evaluation::of_units(sums_by_unit(sums.values), sums_by_unit(sums.scores), weights_,
                                want);
  }
  if (work->ones.size() < row_weights_.size()) work->ones.setOnes(row_weights_.size());
  Evaluation result{.gradient = Vector::Zero(natural.size()),
                    .opg = Matrix::Zero(natural.size(), natural.size())};
  const auto close = [&](const auto& outcomes, const auto& parameters) {
    close_layer(outcomes, parameters, *work, result);
  };
  if (!terms_->add(natural, work->equations.limits, rule, work->sums, close)) return {missing};
  result.value = work->sums.values.dot(row_weights_);
  return result;
}

bool Block::evaluate(const Vector& natural, const Deviations& own, BlockRule& rule,
                     const std::vector<int>& scored, mixing::RowScores& out) const {
  Work* work = prepare(natural, own, &scored);
  if (work == nullptr || !add_terms(natural, rule, !scored.empty(), *work)) return false;
  out.values.swap(work->sums.values);
  out.scores.swap(work->sums.scores);
  return true;
}

void Block::add_loadings_metric(const Vector& natural, const Vector& scales, Matrix& metric) const {
  const Variation& variation = equations_.variation();
  EquationValues values;
  if (variation.loadings.empty() || !equations_.evaluate(natural, values)) return;
  const std::vector<int> targets = variation.factors.targets();
  for (std::size_t k = 0; k < variation.loadings.size(); ++k) {
    if (!equations_.layout().is_residual(targets[variation.loadings[k].factor])) continue;
    const auto& [parameters, slopes] = *values.loadings[k];
    metric(parameters, parameters) +=
        outer_product(slopes / scales[variation.loadings[k].equation], Vector::Ones(slopes.rows()));
  }
}

std::optional<Matrix> Block::hessian(const Vector& natural, Effort effort) const {
  const Work* work = prepare(natural);
  if (work == nullptr) return {};
  auto result =
      terms_->hessian(natural, equations_.linearise(work->equations), row_weights_, effort);
  if (result) add_own_curvature(natural, *result);
  return result;
}

std::vector<Margin> Block::margins(const Vector& natural) const {
  EquationValues values;
  if (!equations_.evaluate(natural, values)) return {};
  return margins_of(equations_.layout(), equations_.observed(), equations_.linearise(values));
}

Vector Block::squared_second_derivatives(const Vector& natural, const Vector& scales) const {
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

Block::Work* Block::prepare(const Vector& natural, const Deviations& own,
                            const std::vector<int>* scored) const {
  static thread_local Work storage;
  Work& work = storage;
  if (!equations_.evaluate(natural, work.equations, own)) return nullptr;
  const Matrix& means = work.equations.limits.mean;
  work.sums.values.setZero(means.rows());
  Matrix& scores = work.sums.scores;
  if (scored == nullptr || scores.rows() != means.rows() || scores.cols() != natural.size()) {
    scores.setZero(means.rows(), natural.size());
  } else {
    for (const int p : *scored) scores.col(p).setZero();
  }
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
  // A first column of ones makes the gradient part of the same sums.
  std::vector<const double*> columns{work.ones.data()};
  for (const int p : at) columns.push_back(work.sums.scores.col(p).data());
  const Index count = std::ssize(at);
  Matrix sums = Matrix::Zero(count + 1, count + 1);
  add_weighted_squares(columns, row_weights_.size(), row_weights_.data(), sums.data());
  for (Index k = 0; k < count; ++k) {
    result.gradient[at[k]] += sums(k + 1, 0);
    for (Index l = 0; l < count; ++l)
      result.opg(at[k], at[l]) += sums(std::max(k, l) + 1, std::min(k, l) + 1);
  }
  for (const int p : at) work.sums.scores.col(p).setZero();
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
    return Evaluation::of_units(work->sums.values, work->sums.scores, row_weights_, Want::gradient)
        .gradient;
  };
  const Vector here = gradient_at(natural);
  for (const auto& [p, step] : steps) {
    hessian.col(p) += (gradient_at(natural + step * Vector::Unit(natural.size(), p)) - here) / step;
  }
}

Matrix Block::sums_by_unit(const Matrix& rows) const {
  Matrix sums = Matrix::Zero(weights_.size(), rows.cols());
  for (Index k = 0; k < rows.cols(); ++k) {
    for (Index row = 0, unit = 0; row < rows.rows(); ++row) {
      if (std::cmp_equal(row, ends_[unit])) ++unit;
      sums(unit, k) += rows(row, k);
    }
  }
  return sums;
}

}  // namespace covlab::systems
