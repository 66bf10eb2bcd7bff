#include "parameters/recentring.hpp"

namespace covlab {

Vector Recentring::stated(const Vector& natural) const {
  Vector result = natural;
  for (const auto& [row, column, value] : entries) result[row] += value * natural[column];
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
  return result;
}

Matrix Recentring::matrix(Index size) const {
  Matrix result = Matrix::Identity(size, size);
  for (const auto& [row, column, value] : entries) result(row, column) += value;
  return result;
}

}  // namespace covlab
