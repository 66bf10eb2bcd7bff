// The posterior of any likelihood, as a density of the unconstrained θ. The prior is a density of
// the natural parameters, so it takes the Jacobian of the map from θ to those.
#pragma once

#include "estimation/bayes/hmc/hmc.hpp"
#include "models/problem.hpp"
#include "optimise/criterion.hpp"

namespace covlab::bayes {

class ThetaPosterior : public optimise::Criterion {
 public:
  /// The problem's likelihood has the prior in it. `integration` is held, so that the density is
  /// one function.
  ThetaPosterior(const Problem& problem, Rule integration, optimise::Counts& totals)
      : Criterion(totals), rule(std::move(integration)), problem_(problem) {}

  /// Its `natural` is θ. Several threads may call it at once.
  optimise::Point at(const Vector& theta, bool with_opg) override;
  [[nodiscard]] double observations() const override { return problem_.sample.observations(); }
  [[nodiscard]] double noise(double value) const override { return 1e-6 + 1e-11 * std::abs(value); }

  /// Roughly, with its B. Unlike the maximum in the natural parameters, it is never at an edge.
  optimise::Point mode_from(const Vector& natural);
  /// For one chain. Its coordinates z have θ = mode + factor·z.
  std::unique_ptr<Target> target(const Vector& mode, const Matrix& factor);

  Rule rule;

 private:
  const Problem& problem_;
};

}  // namespace covlab::bayes
