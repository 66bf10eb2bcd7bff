// The separation strategy (Barnard, McCulloch and Meng 2000): Σ = ωRω, with log ω free.
//
// R is built a column at a time. With L the lower Cholesky factor of the finished block, taken in
// some order, the next column is Lu, and R stays positive definite exactly when |u| < 1. A free
// correlation sets u_q = h_q ∏_{k<q} √(1 - h_k²) for an h in (-1, 1); a fixed one sets u_q by
// forward substitution. The schemes differ only in the order, in h(θ), and in what they do when a
// fixed correlation asks for |u| ≥ 1.
#pragma once

#include "parameterization/covariance.hpp"
#include "parameterization/parameterization.hpp"

namespace covlab {

struct ColumnRule {
  enum class Order { natural, reversed, fixed_first };
  enum class Link {
    cosine,  ///< h = cos(πF(θ/λ)), with F the logistic function
    tanh,    ///< h = tanh(θ/λ)
    none     ///< u = θ
  };

  Order order = Order::natural;
  Link link = Link::cosine;
  double lambda = 1;
  /// Let a fixed correlation go, by as little as keeps R positive definite, instead of failing.
  bool release = false;
};

std::shared_ptr<const Parameterization> separated(const CovarianceStructure& structure,
                                                  const ColumnRule& rule);

}  // namespace covlab
