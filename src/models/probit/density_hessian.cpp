// The second derivatives of a multivariate normal log density. With P = Ω⁻¹, v = Pe for each row,
// S = Σ wvv', and D and E two changes of Ω:
//
//   means, means:  -P        means, D:  -PDv        D, E:  tr(PDPE)·Σw/2 - tr(DPES)
#include "models/probit/term_work.hpp"

namespace covlab::probit {
namespace {

/// tr(DAEB) for symmetric A and B, where D has 1 at (i, j) and (j, i), and E at (k, l) and (l, k).
double trace_of(const Matrix& a, const Matrix& b, Index i, Index j, Index k, Index l) {
  const double sum = a(j, k) * b(l, i) + a(j, l) * b(k, i) + a(i, k) * b(l, j) + a(i, l) * b(k, j);
  return sum * (i == j ? 0.5 : 1) * (k == l ? 0.5 : 1);
}

}  // namespace

void Term::add_density_hessian(const SystemCovariance& covariance, const Linearisation& equations,
                               const Vector& weights, const Work& work, HessianSums& sums) const {
  const Index size = selector_.rows();
  const Matrix& precision = work.precision;
  const Matrix scatter = outer_product(work.weighted, weights);
  sums.by_covariance[pattern_.arrangement](equations_, equations_) +=
      (scatter - weights.sum() * precision) / 2;

  // Every equation's slopes side by side; a parameter that two of them share has two columns.
  std::vector<int> coefficients;
  std::vector<int> owners;
  for (int i = 0; i < size; ++i) {
    coefficients = joined(coefficients, equations.mean[equations_[i]].parameters);
    owners.resize(coefficients.size(), i);
  }
  Matrix slopes(rows_.size(), coefficients.size());
  for (Index i = 0, next = 0; i < size; ++i) {
    const Matrix& own = equations.mean[equations_[i]].values;
    slopes.middleCols(next, own.cols()) = own(rows_, Eigen::indexing::all);
    next += own.cols();
  }
  add_block(coefficients, coefficients,
            -outer_product(slopes, weights).cwiseProduct(submatrix(precision, owners)), false,
            sums.hessian);

  const Matrix with_residuals = cross_product(slopes, weights, work.weighted);
  const Matrix inner = weights.sum() / 2 * precision - scatter;
  Matrix across(slopes.cols(), triangle_size(size));
  Matrix among(across.cols(), across.cols());
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) {
      const Index entry = triangle_index(i, j);
      across.col(entry) = precision(owners, i).cwiseProduct(with_residuals.col(j)) +
                          precision(owners, j).cwiseProduct(with_residuals.col(i));
      across.col(entry) *= i == j ? -0.5 : -1;
      for (Index k = 0; k < size; ++k) {
        for (Index l = 0; l <= k; ++l)
          among(triangle_index(k, l), entry) = trace_of(precision, inner, i, j, k, l);
      }
    }
  }
  const auto [parameters, moves] = covariance_moves(covariance, work, sums.hessian.rows());
  sums.parameters.insert(parameters.begin(), parameters.end());
  add_block(parameters, parameters, congruent(among, moves), false, sums.hessian);
  add_block(coefficients, parameters, product(across, moves), true, sums.hessian);
}

}  // namespace covlab::probit
