// The prior's slope by θₖ is tr(H⁻¹ ∂H/∂θₖ)/2. Where the columns w of W have W'HW = I, that is
// minus half the sum over them of the second derivative of the gradient along w. So differences of
// the gradient along those few directions give both the value and all the slopes.
#include "estimation/prior/jeffreys.hpp"

#include "estimation/prior/firth.hpp"

namespace covlab {
namespace {

// In standard errors: for a first, rough H, and then for the second differences.
constexpr double short_step = 1e-6;
constexpr double long_step = 3e-3;

/// Empty where the likelihood has no value.
Matrix changes_of_gradient(const Likelihood& likelihood, const Vector& natural,
                           const Evaluation& here, const Matrix& steps) {
  Matrix changes(natural.size(), steps.cols());
  for (Index k = 0; k < steps.cols(); ++k) {
    const Evaluation there = likelihood.evaluate(natural + steps.col(k), Want::gradient, here.rule);
    if (!std::isfinite(there.value)) return {};
    changes.col(k) = there.gradient - here.gradient;
  }
  return changes;
}

/// Of W'HW, from how the gradient falls along the columns of W.
std::optional<Matrix> factor_of_information(const Matrix& basis, const Matrix& falls) {
  if (falls.size() == 0 || !falls.allFinite()) return {};
  const Matrix information = product(basis.transpose(), falls);
  return cholesky_factor((information + information.transpose()) / 2);
}

double log_determinant(const Matrix& triangular) {
  return triangular.diagonal().array().log().sum();
}

Sloped jeffreys_at(const Likelihood& likelihood, const Matrix& moves, const Vector& natural,
                   const Evaluation& here) {
  const std::optional<Matrix> of_scores = cholesky_factor(congruent(here.opg, moves));
  if (!of_scores) return {};
  Matrix basis = product(moves, inverse_of_lower(*of_scores).transpose());
  const auto rough = factor_of_information(
      basis, changes_of_gradient(likelihood, natural, here, short_step * basis) / -short_step);
  if (!rough) return {};
  basis = product(basis, inverse_of_lower(*rough).transpose());
  const Matrix up = changes_of_gradient(likelihood, natural, here, long_step * basis);
  const Matrix down = changes_of_gradient(likelihood, natural, here, -long_step * basis);
  if (up.size() == 0 || down.size() == 0) return {};
  const auto fine = factor_of_information(basis, (down - up) / (2 * long_step));
  if (!fine) return {};
  return {log_determinant(*of_scores) + log_determinant(*rough) + log_determinant(*fine),
          (up + down).rowwise().sum() / (-2 * long_step * long_step)};
}

}  // namespace

LogPrior jeffreys_prior(const Problem& problem) {
  return {
      .at = [likelihood = problem.likelihood, moves = problem.parameters.free_moves()](
                const Vector& natural,
                const Evaluation& here) { return jeffreys_at(*likelihood, moves, natural, here); },
      .parameters = first_integers(problem.parameters.size()),
      .uses_data = true,
      .combined = with_jeffreys_by_index(problem)};
}

}  // namespace covlab
