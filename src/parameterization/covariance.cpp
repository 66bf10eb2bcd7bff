#include "parameterization/covariance.hpp"

#include "parameterization/cholesky.hpp"
#include "parameterization/separation_strategy.hpp"

namespace covlab {
namespace {

using Order = ColumnRule::Order;
using Link = ColumnRule::Link;

// A completion with this smallest eigenvalue is a good start as it is.
constexpr double well_inside = 0.05;
// The held correlations are impossible when the ridge leaves less than this, or will not go.
constexpr double no_room = 1e-9;
constexpr int most_ridges = 500;
constexpr int last_sweeps = 5;

struct Scheme {
  std::string name;
  std::optional<ColumnRule> rule{};  ///< of a separation strategy, at λ = 1
};

const std::vector<Scheme> schemes{
    // With the restricted variables first, their zeros are zeros of u. So every θ gives a positive
    // definite matrix with exact zeros, and every such matrix has one θ.
    {"strict", {{.order = Order::fixed_first}}},
    // Equations 3 and 6 of Saxena, Bhat and Pinjari.
    {"spherical", {{.release = true}}},
    {"cholesky"},
    // Their equation 2: θ is the Cholesky factor of R, whose diagonal can turn imaginary.
    {"unit_cholesky", {{.link = Link::none}}},
    // The spherical layout with h = 2F(θ/λ) - 1 in place of the cosine.
    {"radial", {{.link = Link::tanh, .lambda = 2, .release = true}}},
    // Joe (2006): h is the partial correlation of two variables given those between them.
    {"partial", {{.order = Order::reversed, .link = Link::tanh, .release = true}}}};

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

Names parameterization_names() { return names_of(schemes); }

std::shared_ptr<const Parameterization> parameterize(const CovarianceStructure& structure,
                                                     const CovarianceOptions& options) {
  std::optional<ColumnRule> rule =
      schemes.at(index_of(names_of(schemes), options.parameterization)).rule;
  if (!rule) return cholesky(structure);
  rule->lambda *= options.lambda;
  return separated(structure, *rule);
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
  if (smallest_eigenvalue(matrix) > well_inside) return matrix;
  // Move towards the completion of largest determinant, under a ridge that shrinks to nothing.
  double ridge = 1 - smallest_eigenvalue(matrix);
  for (int round = 0; round < most_ridges; ++round) {
    matrix.diagonal().setConstant(1 + ridge);
    for (int sweep = 0; sweep < (ridge > 0 ? 1 : last_sweeps); ++sweep)
      raise_determinant(held, matrix);
    if (ridge == 0) return matrix;
    const double room = smallest_eigenvalue(matrix);
    if (!(room > no_room)) break;
    ridge = std::max(0.0, ridge - room / 2);
  }
  return {};
}

}  // namespace covlab
