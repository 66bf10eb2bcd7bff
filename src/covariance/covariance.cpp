#include "covariance/covariance.hpp"

#include <array>
#include <numeric>

#include "covariance/schemes.hpp"

namespace covlab {
namespace {

struct Scheme {
  std::string name;
  std::shared_ptr<const Parameterization> (*make)(const CovarianceStructure&, double lambda);
};

const std::array<Scheme, 6> schemes{{
    {"strict", make_strict},
    {"spherical", make_spherical},
    {"cholesky", make_cholesky},
    {"unit_cholesky", make_unit_cholesky},
    {"radial", make_radial},
    {"partial", make_partial},
}};

/// One sweep of coordinate ascent on the determinant: each free entry of the inverse becomes 0.
void raise_determinant(const std::vector<Fixed>& held, Matrix& matrix) {
  Matrix inverse = whiten(matrix, 0).inverse();
  for (int j = 0; j < matrix.rows(); ++j) {
    for (int i = 0; i < j; ++i) {
      if (held[pair_index(i, j)]) continue;
      const double p = inverse(i, j);
      const double determinant = inverse(i, i) * inverse(j, j) - p * p;
      matrix(i, j) = matrix(j, i) = matrix(i, j) + p / determinant;
      // The regressions of the other variables on i and j stay; only that block of the inverse
      // moves.
      Matrix slopes(matrix.rows(), 2);
      slopes.col(0) = (inverse.col(i) * inverse(j, j) - inverse.col(j) * p) / determinant;
      slopes.col(1) = (inverse.col(j) * inverse(i, i) - inverse.col(i) * p) / determinant;
      Matrix change(2, 2);
      change << -p * p / inverse(j, j), -p, -p, -p * p / inverse(i, i);
      inverse += congruent(change, slopes.transpose());
    }
  }
}

}  // namespace

std::string CovarianceStructure::correlation_name(int i, int j) const {
  return fmt::format("corr({},{})", names[std::min(i, j)], names[std::max(i, j)]);
}

Coordinate CovarianceStructure::singular_at(double lower, double upper, double step) const {
  std::vector<int> all(pair_count(size()) + size());
  std::iota(all.begin(), all.end(), 0);
  return {lower, upper, step,
          fmt::format("the covariance matrix of {} is singular", join_some(names)), all};
}

Names parameterization_names() { return names_of(schemes); }

std::shared_ptr<const Parameterization> parameterize(const CovarianceStructure& structure,
                                                     const CovarianceOptions& options) {
  return schemes.at(index_of(names_of(schemes), options.parameterization))
      .make(structure, options.lambda);
}

Matrix correlation_matrix(const Vector& pairs, int size) {
  Matrix matrix = Matrix::Identity(size, size);
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < j; ++i) matrix(i, j) = matrix(j, i) = pairs[pair_index(i, j)];
  }
  return matrix;
}

std::optional<Matrix> complete_correlation(const std::vector<Fixed>& held,
                                           const Matrix& preferred) {
  const int size = static_cast<int>(preferred.rows());
  Vector pairs(held.size());
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < j; ++i)
      pairs[pair_index(i, j)] = held[pair_index(i, j)].value_or(preferred(i, j));
  }
  Matrix matrix = correlation_matrix(pairs, size);
  if (!contains(held, std::nullopt))
    return cholesky_factor(matrix) ? std::optional(matrix) : std::nullopt;
  if (smallest_eigenvalue(matrix) > 0.05) return matrix;
  // Move towards the completion of largest determinant, under a ridge that shrinks to nothing.
  double ridge = 1 - smallest_eigenvalue(matrix);
  for (int round = 0; round < 500; ++round) {
    matrix.diagonal().setConstant(1 + ridge);
    for (int sweep = 0; sweep < (ridge > 0 ? 1 : 5); ++sweep) raise_determinant(held, matrix);
    if (ridge == 0) return matrix;
    const double room = smallest_eigenvalue(matrix);
    if (!(room > 1e-9)) break;
    ridge = std::max(0.0, ridge - room / 2);
  }
  return {};
}

}  // namespace covlab
