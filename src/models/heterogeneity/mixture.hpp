// Heterogeneity between units. With points βᵣ and weights wᵣ, which may be quadrature nodes, draws
// or latent classes, a unit whose rows are t has
//
//   log L = log Σᵣ wᵣ Πₜ P(yₜ | βᵣ)
//
// and its score is the mean of the terms' scores, weighted by their shares of that sum.
#pragma once

#include "models/likelihood.hpp"

namespace covlab {

class Mixture {
 public:
  /// With no `parameters` it keeps no scores.
  explicit Mixture(Index units, Index parameters = 0);

  /// Takes one more point: log wᵣ + Σₜ log P(yₜ | βᵣ) for each unit, and its derivatives.
  void add(const Eigen::Ref<const Vector>& log_terms, const Matrix& scores = Matrix());

  /// Adds a[n]·b[n], at the last point, to the scores by parameter `first + k` for each column k of
  /// `b`. They come after those that add() was given.
  void add_products_at(Index first, const double* a, const Eigen::Ref<const Matrix>& b);

  /// For a unit whose points were dealt among so many consecutive ones here.
  [[nodiscard]] Mixture merged(Index copies) const;

  [[nodiscard]] Vector log_likelihoods() const;
  [[nodiscard]] Matrix scores() const;

 private:
  // The sums are relative to a term that is not far below the unit's largest, so that none can
  // underflow or overflow.
  Vector levels_;
  Vector terms_;
  Vector weighted_;
  Vector sums_;
  Matrix score_sums_;
};

/// One class's term for each unit, with its share.
struct ClassTerm {
  Vector logs;
  Matrix scores;
};

/// The sum over the classes. Its outer product is the information that there would be if everyone's
/// class were known, so that a step by it is one of the EM gradient algorithm (Lange 1995). That is
/// short where the classes overlap, and does not empty one as a step by B can.
Evaluation sum_for_em(const std::vector<ClassTerm>& terms, const Vector& weights, Want want);

}  // namespace covlab
