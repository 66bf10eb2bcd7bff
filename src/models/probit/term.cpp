// Section 3.2 of Saxena, Bhat and Pinjari. With Ω = AΣA' split into the variables b and the exact
// values c, and e the residuals of those values:
//
//   K = Ω_bc Ω_cc⁻¹      b | c ~ N(μ_b + Ke, S)      S = Ω_bb - KΩ_cb      v = Ω_cc⁻¹e
//
// For the scores, take the basis U = [A_b - KA_c; A_c]. The blocks of U dΣ U' are then dS, the
// matrix that turns v into the change of the conditional mean, and dΩ_cc.
#include "models/probit/term.hpp"

#include <utility>

#include "linalg/columns.hpp"
#include "models/probit/term_work.hpp"
#include "normal/scalar.hpp"

namespace covlab::probit {
namespace {

/// The usual case, since rows are sorted by pattern.
bool is_a_run(const std::vector<int>& rows) {
  return rows.back() - rows.front() + 1 == std::ssize(rows);
}

int closed_count(const Pattern& pattern) {
  return static_cast<int>(std::count_if(pattern.variables.begin(), pattern.variables.end(),
                                        [](const auto& variable) { return variable.closed; }));
}

}  // namespace

Term::Term(Pattern pattern, std::vector<int> rows, const Variation& variation,
           const normal::IntegrationOptions& options, TermNumber number)
    : pattern_(std::move(pattern)),
      rows_(std::move(rows)),
      number_(number.in_block),
      integrator_(options, static_cast<int>(pattern_.variables.size()), closed_count(pattern_),
                  (number.block << 20U) + number.in_block + 1),
      variation_(&variation) {
  std::vector<Pattern::Variable> all = pattern_.variables;
  for (const int equation : pattern_.exact) all.push_back({equation});
  for (const Pattern::Variable& variable : all) {
    add_once(equations_, variable.equation);
    if (variable.minus >= 0) add_once(equations_, variable.minus);
  }
  selector_.setZero(std::ssize(all), std::ssize(equations_));
  for (Index i = 0; i < selector_.rows(); ++i) {
    selector_(i, index_of(equations_, all[i].equation)) = 1;
    if (all[i].minus >= 0) selector_(i, index_of(equations_, all[i].minus)) = -1;
    for (Index k = 0; k < std::ssize(variation.loadings); ++k) {
      const auto& [equation, factor, formula] = variation.loadings[k];
      if (equation == all[i].equation || equation == all[i].minus)
        loads_.push_back({i, factor, k, equation == all[i].minus ? -1.0 : 1.0});
    }
  }
}

void Term::scatter(double factor, const double* from, double* to) const {
  const Index count = std::ssize(rows_);
  factor *= pattern_.sign;
  if (is_a_run(rows_)) return add_combination(from, count, 1, &factor, to + rows_.front());
  for (Index n = 0; n < count; ++n) to[rows_[n]] += factor * from[n];
}

void Term::add_values(const Limits& limits, Vector& values, Contributions& sums) const {
  for (const Pattern::Variable& variable : pattern_.variables) {
    for (Index n = 0; limits.log_factor.size() > 0 && variable.free_limits && n < values.size();
         ++n) {
      values[n] += limits.log_factor(rows_[n], variable.equation);
      sums.derivatives.log_factor(rows_[n], variable.equation) += pattern_.sign;
    }
  }
  scatter(1, values.data(), sums.values.data());
}

bool Term::add(const Vector& natural, const std::vector<SystemCovariance>& covariances,
               const Limits& limits, BlockRule& rule, Contributions& sums,
               std::vector<int>& parameters) const {
  static thread_local Work storage;
  Work& work = storage;
  const SystemCovariance& covariance = covariances[pattern_.arrangement];
  if (!loads_.empty()) return add_by_row(natural, covariance, limits, rule, sums, parameters);
  if (!condition(covariance, work)) return false;
  standardise(limits, work);
  integrate(rule, work);
  Vector& value = work.probabilities.value;
  for (Index k = 0; pattern_.with_density && k < work.residuals.cols(); ++k) {
    value.array() -= 0.5 * work.residuals.col(k).array() * work.weighted.col(k).array() +
                     (normal::log_root_two_pi + (k == 0 ? work.log_root_determinant : 0));
  }
  add_values(limits, value, sums);
  add_mean_derivatives(work, sums);
  if (!covariance.can_move()) return true;
  differentiate_covariance(work);
  const Jacobian moves = covariance_moves(covariance, work, sums.scores.cols());
  add_covariance_scores(moves, work.by_covariance, sums);
  parameters.insert(parameters.end(), moves.parameters.begin(), moves.parameters.end());
  return true;
}

void Term::integrate(BlockRule& rule, Work& work) const {
  if (rule.held == nullptr) rule.made.push_back(integrator_.plan(work.rectangles));
  if (pattern_.variables.empty()) return work.probabilities.reset(work.rectangles);
  const normal::Plans& plans = rule.held != nullptr ? (*rule.held)[number_] : rule.made.back();
  if (rule.references == nullptr || pattern_.variables.size() == 1)
    return integrator_.evaluate(work.rectangles, plans, rule.effort, work.probabilities);
  rule.references->resize(std::max(rule.references->size(), number_ + 1));
  Vector& references = (*rule.references)[number_];
  const bool may_rise = references.size() == 0 || rule.least_reference > 0;
  if (references.size() == 0) references.setConstant(work.rectangles.count(), rule.least_reference);
  work.rectangles.references.swap(references);
  integrator_.evaluate(work.rectangles, plans, rule.effort, work.probabilities);
  references = std::exchange(work.rectangles.references, Vector());
  if (may_rise) references = references.array().max(work.probabilities.value.array().exp());
}

bool Term::condition(const SystemCovariance& covariance, Work& work) const {
  const Index b = std::ssize(pattern_.variables);
  const Index c = std::ssize(pattern_.exact);
  const Matrix omega = congruent(submatrix(covariance.matrix(), equations_), selector_.transpose());
  const auto factor = cholesky_factor(omega.bottomRightCorner(c, c));
  if (!factor) return false;
  const Matrix inverse = inverse_of_lower(*factor);
  work.log_root_determinant = factor->diagonal().array().log().sum();
  work.precision = product(inverse.transpose(), inverse);
  work.regression = product(omega.topRightCorner(b, c), work.precision);
  work.basis = selector_;
  work.basis.topRows(b) -= product(work.regression, selector_.bottomRows(c));
  const Matrix conditional =
      omega.topLeftCorner(b, b) - product(work.regression, omega.bottomLeftCorner(c, b));
  work.sd = conditional.diagonal().cwiseSqrt();
  work.rectangles.correlation =
      work.sd.cwiseInverse().asDiagonal() * conditional * work.sd.cwiseInverse().asDiagonal();
  work.rectangles.correlation.diagonal().setOnes();
  return cholesky_factor(conditional).has_value();
}

void Term::standardise(const Limits& limits, Work& work) const {
  const Index count = std::ssize(rows_);
  Matrix room(is_a_run(rows_) ? 0 : count, 2);
  // The term's rows of a column, which are gathered into a column of `room` if they must be.
  const auto own = [&](const Matrix& all, int equation, Index place) -> const double* {
    if (is_a_run(rows_)) return &all(rows_.front(), equation);
    for (Index n = 0; n < count; ++n) room(n, place) = all(rows_[n], equation);
    return room.col(place).data();
  };
  work.residuals.resize(count, std::ssize(pattern_.exact));
  for (Index k = 0; k < work.residuals.cols(); ++k) {
    const int e = pattern_.exact[k];
    centre_and_scale(own(limits.lower, e, 0), own(limits.mean, e, 1), 1, count,
                     work.residuals.col(k).data());
  }
  work.weighted = product(work.residuals, work.precision);
  // `upper` holds the shift of the conditional mean until it is overwritten.
  Matrix& upper = work.rectangles.upper = product(work.residuals, work.regression.transpose());
  Matrix& lower = work.rectangles.lower;
  lower.resizeLike(upper);
  for (Index i = 0; i < upper.cols(); ++i) {
    const Pattern::Variable& variable = pattern_.variables[i];
    const int e = variable.equation;
    double* centre = upper.col(i).data();
    const auto add_mean = [&](int equation, double sign) {
      add_combination(own(limits.mean, equation, 0), count, 1, &sign, centre);
    };
    if (variable.minus >= 0) add_mean(variable.minus, -1);
    add_mean(e, 1);
    centre_and_scale(own(limits.lower, e, 0), centre, 1 / work.sd[i], count, lower.col(i).data());
    centre_and_scale(own(limits.upper, e, 0), centre, 1 / work.sd[i], count, centre);
  }
}

void Term::add_mean_derivatives(Work& work, Contributions& sums) const {
  const normal::LogProbabilities& p = work.probabilities;
  Limits& by = sums.derivatives;

  work.by_mean.setZero(p.d_lower.rows(), p.d_lower.cols());
  for (Index i = 0; i < work.by_mean.cols(); ++i) {
    const double slope = -1 / work.sd[i];
    for (const Matrix* side : {&p.d_lower, &p.d_upper})
      add_combination(side->col(i).data(), side->rows(), 1, &slope, work.by_mean.col(i).data());
    const auto [equation, minus, closed, free_limits] = pattern_.variables[i];
    scatter(1, work.by_mean.col(i).data(), by.mean.col(equation).data());
    if (minus >= 0) scatter(-1, work.by_mean.col(i).data(), by.mean.col(minus).data());
    if (!free_limits) continue;
    scatter(1 / work.sd[i], p.d_lower.col(i).data(), by.lower.col(equation).data());
    scatter(1 / work.sd[i], p.d_upper.col(i).data(), by.upper.col(equation).data());
  }
  Matrix by_residual = product(work.by_mean, work.regression);
  if (pattern_.with_density) by_residual -= work.weighted;
  for (Index k = 0; k < by_residual.cols(); ++k) {
    scatter(-1, by_residual.col(k).data(), by.mean.col(pattern_.exact[k]).data());
  }
}

void Term::differentiate_covariance(Work& work) const {
  const normal::LogProbabilities& p = work.probabilities;
  const int b = static_cast<int>(pattern_.variables.size());
  const Index size = selector_.rows();
  Matrix& by = work.by_covariance;
  const Index count = std::ssize(rows_);
  by.setZero(count, triangle_size(size));
  const auto add = [&](Index i, Index j, double factor, const auto& first, const auto& second) {
    add_products(factor, first.data(), second.data(), count, by.col(triangle_index(i, j)).data());
  };
  for (int i = 0; i < b; ++i) {
    const double by_variance = -0.5 / (work.sd[i] * work.sd[i]);
    add(i, i, by_variance, p.d_lower.col(i), work.rectangles.lower.col(i));
    add(i, i, by_variance, p.d_upper.col(i), work.rectangles.upper.col(i));
    for (int j = 0; j < b; ++j) {
      if (j == i) continue;
      const std::array factors{by_variance * work.rectangles.correlation(i, j),
                               1 / (work.sd[i] * work.sd[j])};
      const double* by_correlation = p.d_correlation.col(pair_index(i, j)).data();
      add_combination(by_correlation, count, 1, &factors[0], by.col(triangle_index(i, i)).data());
      if (j < i)
        add_combination(by_correlation, count, 1, &factors[1], by.col(triangle_index(i, j)).data());
    }
  }
  for (Index k = 0; b + k < size; ++k) {
    for (int j = 0; j < b; ++j) add(b + k, j, 1, work.weighted.col(k), work.by_mean.col(j));
    for (Index l = 0; pattern_.with_density && l <= k; ++l) {
      const double share = l == k ? 0.5 : 1;
      by.col(triangle_index(b + k, b + l)).setConstant(-share * work.precision(k, l));
      add(b + k, b + l, share, work.weighted.col(k), work.weighted.col(l));
    }
  }
}

Jacobian Term::covariance_moves(const SystemCovariance& covariance, const Work& work,
                                Index all_parameters) const {
  const Matrix& basis = work.basis;
  const Index involved = std::ssize(equations_);
  std::vector<int> column(all_parameters, -1);
  std::vector<int> parameters;
  for (Index a = 0; a < involved; ++a) {
    for (Index b = 0; b <= a; ++b) {
      for (const auto& slope : covariance.slopes(equations_[a], equations_[b])) {
        if (column[slope.parameter] >= 0) continue;
        column[slope.parameter] = static_cast<int>(parameters.size());
        parameters.push_back(slope.parameter);
      }
    }
  }
  Matrix moves = Matrix::Zero(triangle_size(basis.rows()), std::ssize(parameters));
  for (Index a = 0; a < involved; ++a) {
    for (Index b = 0; b <= a; ++b) {
      for (Index i = 0; i < basis.rows(); ++i) {
        for (Index j = 0; j <= i && (basis(i, a) != 0 || basis(i, b) != 0); ++j) {
          const double share = basis(i, a) * basis(j, b) + (a == b ? 0 : basis(i, b) * basis(j, a));
          for (const auto& slope : covariance.slopes(equations_[a], equations_[b])) {
            moves(triangle_index(i, j), column[slope.parameter]) += share * slope.value;
          }
        }
      }
    }
  }
  return {std::move(parameters), std::move(moves)};
}

void Term::add_covariance_scores(const Jacobian& moves, const Matrix& by,
                                 Contributions& sums) const {
  const Matrix signed_moves = pattern_.sign * moves.values;
  Vector score(rows_.size());
  for (Index k = 0; k < signed_moves.cols(); ++k) {
    double* column = sums.scores.col(moves.parameters[k]).data();
    double* to = is_a_run(rows_) ? column + rows_.front() : score.setZero().data();
    add_combination(by.data(), score.size(), signed_moves.rows(), signed_moves.col(k).data(), to);
    if (!is_a_run(rows_)) scatter(pattern_.sign, score.data(), column);
  }
}

}  // namespace covlab::probit
