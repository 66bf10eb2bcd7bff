#include "estimation/least_squares/leverage.hpp"

namespace covlab::regression {
namespace {

// A leverage this near 1 is of rows that are fitted exactly, and have no residual to adjust.
constexpr double fitted_exactly = 1e-9;

/// Calls `visit(places, weights, copies)` for each group, with its places among `rows` and their
/// weights in one copy of it.
template <typename Visit>
void for_each_group(const Groups& groups, const std::vector<int>& rows, Visit visit) {
  std::vector<std::vector<int>> members(groups.copies.size());
  for (int k = 0; k < std::ssize(rows); ++k) members[groups.of_row[rows[k]]].push_back(k);
  const Vector weights = groups.weights(rows);
  for (Index g = 0; g < groups.copies.size(); ++g) {
    if (!members[g].empty())
      visit(members[g], Vector(weights(members[g]) / groups.copies[g]), groups.copies[g]);
  }
}

}  // namespace

bool is_clustered(const Sample& sample, Variance kind) {
  return kind == Variance::cluster ||
         (adjusts_for_leverage(kind) && !sample.options().cluster.empty());
}

Groups leverage_groups(const Sample& sample, Variance kind) {
  return {sample, is_clustered(sample, kind)};
}

Matrix adjusted_basis(const Sample& sample, const std::vector<int>& rows, const Projection& fit,
                      Variance kind) {
  Matrix adjusted = fit.basis;
  if (!adjusts_for_leverage(kind) || adjusted.cols() == 0) return adjusted;
  const auto factor = [kind](double leverage) {
    if (1 - leverage < fitted_exactly) return 0.0;
    return kind == Variance::hc3 ? 1 / (1 - leverage) : 1 / std::sqrt(1 - leverage);
  };
  for_each_group(
      leverage_groups(sample, kind), rows,
      [&](const std::vector<int>& places, const Vector& weights, double) {
        if (places.size() == 1) {
          adjusted.row(places[0]) *= factor(weights[0] * fit.basis.row(places[0]).squaredNorm());
          return;
        }
        const Matrix own = fit.basis(places, Eigen::indexing::all);
        const auto [leverages, vectors] = eigensystem(outer_product(own, weights));
        adjusted(places, Eigen::indexing::all) = product(
            product(own, vectors) * leverages.unaryExpr(factor).asDiagonal(), vectors.transpose());
      });
  return adjusted;
}

// A coefficient's variance is Σ (a'r)² over the groups. With d = a'a and b = Q'a, the covariance of
// two groups' a'r is Γ = diag(d) - bb', and the degrees of freedom are (tr Γ)² / tr Γ².
Vector satterthwaite_df(const Sample& sample, const std::vector<int>& rows, const Projection& fit,
                        Variance kind) {
  const Index size = fit.basis.cols();
  const Matrix contrasts =
      product(adjusted_basis(sample, rows, fit, kind), fit.response.transpose());
  Vector traces = Vector::Zero(size);
  Vector squares = Vector::Zero(size);
  std::vector<Matrix> products(size, Matrix::Zero(size, size));
  for_each_group(leverage_groups(sample, kind), rows,
                 [&](const std::vector<int>& places, const Vector& weights, double copies) {
                   const Matrix a = contrasts(places, Eigen::indexing::all);
                   const Matrix b =
                       cross_product(fit.basis(places, Eigen::indexing::all), weights, a);
                   for (Index k = 0; k < size; ++k) {
                     const double d = weights.dot(a.col(k).cwiseAbs2());
                     traces[k] += copies * (d - b.col(k).squaredNorm());
                     squares[k] += copies * d * (d - 2 * b.col(k).squaredNorm());
                     products[k] += copies * b.col(k).lazyProduct(b.col(k).transpose());
                   }
                 });
  for (Index k = 0; k < size; ++k) squares[k] += products[k].squaredNorm();
  return traces.cwiseAbs2().cwiseQuotient(squares);
}

}  // namespace covlab::regression
