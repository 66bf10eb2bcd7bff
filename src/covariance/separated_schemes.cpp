#include "covariance/schemes.hpp"
#include "covariance/separated.hpp"

namespace covlab {

using Order = ColumnRule::Order;
using Link = ColumnRule::Link;
using Scheme = std::shared_ptr<const Parameterization>;

/// Equations 3 and 6 of Saxena, Bhat and Pinjari.
Scheme make_spherical(const CovarianceStructure& structure, double lambda) {
  return separated(structure, {Order::natural, Link::cosine, lambda, true});
}

/// With the restricted variables first, their zeros are zeros of u. So every θ gives a positive
/// definite matrix with exact zeros, and every such matrix has one θ.
Scheme make_strict(const CovarianceStructure& structure, double /*lambda*/) {
  return separated(structure, {Order::fixed_first, Link::cosine, 1, false});
}

/// The spherical layout with h = 2F(θ/λ) - 1 in place of the cosine.
Scheme make_radial(const CovarianceStructure& structure, double lambda) {
  return separated(structure, {Order::natural, Link::tanh, 2 * lambda, true});
}

/// Joe (2006): h is the partial correlation of two variables given those between them.
Scheme make_partial(const CovarianceStructure& structure, double /*lambda*/) {
  return separated(structure, {Order::reversed, Link::tanh, 1, true});
}

/// Equation 2 of Saxena, Bhat and Pinjari: θ is the Cholesky factor of R, whose diagonal
/// √(1 - |u|²) can turn imaginary.
Scheme make_unit_cholesky(const CovarianceStructure& structure, double /*lambda*/) {
  return separated(structure, {Order::natural, Link::none, 1, false});
}

}  // namespace covlab
