// By Stiemke's lemma there is no such direction exactly when A'y = 0 for some y ≥ 1. So minimise
// |A'(1 + u)| over u ≥ 0, by the method of Lawson and Hanson (1974). At the minimum r = A'(1 + u)
// has Ar ≥ 0 and |r|² = 1'Ar, which makes it the direction unless it is 0.
#include "linalg/inequalities.hpp"

#include <vector>

namespace covlab {
namespace {

// With rows of length 1 a direction that exists gives |r| at least the sum of the rows' cosines
// with it. A row that it lowers by a smaller cosine than this counts as level.
constexpr double level = 1e-10;
// What is left of a sum of rows that cancel, as a share of the sum of their weights.
constexpr double rounding = 1e-10;

Matrix rows_at(const Matrix& rows, const std::vector<Index>& used) {
  Matrix some(used.size(), rows.cols());
  for (Index k = 0; k < some.rows(); ++k) some.row(k) = rows.row(used[k]);
  return some;
}

/// Moves the weights to their least-squares values, dropping the rows whose weights reach 0.
void settle(const Matrix& rows, const Vector& total, std::vector<Index>& used, Vector& weights) {
  while (!used.empty()) {
    const Vector target = least_squares(rows_at(rows, used).transpose(), -total);
    double share = 1;
    Index blocking = -1;
    for (Index k = 0; k < target.size(); ++k) {
      const double now = weights[used[k]];
      if (target[k] > 0 || now / (now - target[k]) > share) continue;
      share = now / (now - target[k]);
      blocking = k;
    }
    for (Index k = 0; k < target.size(); ++k)
      weights[used[k]] += share * (target[k] - weights[used[k]]);
    if (blocking < 0) return;
    weights[used[blocking]] = 0;
    used.erase(used.begin() + blocking);
  }
}

}  // namespace

std::optional<Vector> direction_raising(const Matrix& rows) {
  if (rows.size() == 0) return {};
  const Vector total = rows.colwise().sum();
  Vector weights = Vector::Zero(rows.rows());
  std::vector<Index> used;
  for (Index round = 0; round < 100 + 20 * rows.cols(); ++round) {
    Vector residual = total;
    for (const Index row : used) residual += weights[row] * rows.row(row);
    if (!(residual.norm() > rounding * (weights.sum() + static_cast<double>(rows.rows())))) break;
    Vector slopes = product(rows, residual);
    for (const Index row : used) slopes[row] = 0;
    Index worst = 0;
    const double noise = 1e-15 * (weights.sum() + total.norm());
    if (slopes.minCoeff(&worst) > -level * residual.norm() - noise) return residual.normalized();
    used.push_back(worst);
    settle(rows, total, used, weights);
  }
  return {};
}

}  // namespace covlab
