#include "parameters/recentring.hpp"

#include <cmath>

namespace covlab {
namespace {

// Correlations shrink by this share, so that rounding leaves their matrix positive definite.
constexpr double against_rounding = 1e-14;

Matrix covariance_of(const CorrelatedGroup& group, const Vector& values) {
  const Vector sd = values(group.sd);
  return sd.asDiagonal() * group.correlation_at(values) * sd.asDiagonal();
}

/// Makes the group's covariance MΩM'.
void map_covariance(const CorrelatedGroup& group, const Matrix& map, Vector& values) {
  const Matrix covariance = congruent(covariance_of(group, values), map.transpose());
  for (int i = 0; i < group.size(); ++i) {
    values[group.sd[i]] = std::sqrt(covariance(i, i));
    for (int j = 0; j < i; ++j)
      values[group.position(i, j)] = (1 - against_rounding) * covariance(i, j) /
                                     std::sqrt(covariance(i, i) * covariance(j, j));
  }
}

/// The column of the Jacobian for the parameter at (a, b) of the group.
void add_slopes(const CorrelatedGroup& group, const Matrix& map, const Vector& natural,
                const Vector& stated, int a, int b, Matrix& jacobian) {
  const Vector sd = natural(group.sd);
  Matrix half = Matrix::Zero(group.size(), group.size());
  if (a == b) half.col(a) = group.correlation_at(natural).col(a).cwiseProduct(sd);
  if (a != b) half(a, b) = sd[a] * sd[b];
  const Matrix change = congruent(half + half.transpose(), map.transpose());
  const Vector own = stated(group.sd);
  const Vector growth = change.diagonal().cwiseQuotient(2 * own.cwiseAbs2());
  auto column = jacobian.col(group.position(a, b));
  for (int i = 0; i < group.size(); ++i) {
    column[group.sd[i]] = growth[i] * own[i];
    for (int j = 0; j < i; ++j)
      column[group.position(i, j)] =
          change(i, j) / (own[i] * own[j]) - stated[group.position(i, j)] * (growth[i] + growth[j]);
  }
}

}  // namespace

Vector Recentring::stated(const Vector& natural) const {
  Vector result = natural;
  for (const auto& [row, column, value] : entries) result[row] += value * natural[column];
  for (const CorrelatedGroup& group : groups)
    map_covariance(group, submatrix(matrix(natural.size()), group.members), result);
  return result;
}

/// T - I is nilpotent, so this iteration ends exactly.
Vector Recentring::natural(const Vector& stated) const {
  Vector result = stated;
  for (std::size_t round = 0; round < entries.size(); ++round) {
    Vector next = stated;
    for (const auto& [row, column, value] : entries) next[row] -= value * result[column];
    if (next == result) break;
    result = next;
  }
  for (const CorrelatedGroup& group : groups) {
    const Matrix identity = Matrix::Identity(group.size(), group.size());
    const Matrix off = submatrix(matrix(stated.size()), group.members) - identity;
    Matrix inverse = identity;
    for (int round = 1; round < group.size(); ++round) inverse = identity - product(off, inverse);
    map_covariance(group, inverse, result);
  }
  return result;
}

Matrix Recentring::matrix(Index size) const {
  Matrix result = Matrix::Identity(size, size);
  for (const auto& [row, column, value] : entries) result(row, column) += value;
  return result;
}

Matrix Recentring::jacobian(const Vector& natural) const {
  Matrix result = matrix(natural.size());
  for (const CorrelatedGroup& group : groups) {
    const Matrix map = submatrix(result, group.members);
    const Vector own = stated(natural);
    for (int a = 0; a < group.size(); ++a) {
      for (int b = 0; b <= a; ++b) add_slopes(group, map, natural, own, a, b, result);
    }
  }
  return result;
}

const CorrelatedGroup* Recentring::changing(int sd) const {
  for (const CorrelatedGroup& group : groups) {
    const int k = index_of(group.sd, sd);
    if (k >= 0 && std::ranges::any_of(entries, [&](const Entry& entry) {
          return entry.row == group.members[k] && contains(group.members, entry.column);
        }))
      return &group;
  }
  return nullptr;
}

}  // namespace covlab
