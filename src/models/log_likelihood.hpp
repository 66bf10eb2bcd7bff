// A likelihood as the optimiser sees it.
#pragma once

#include "models/likelihood.hpp"
#include "optimise/criterion.hpp"
#include "sample/sample.hpp"

namespace covlab {

using optimise::Counts;
using optimise::Point;

class LogLikelihood : public optimise::Criterion {
 public:
  LogLikelihood(const Likelihood& likelihood, const Sample& sample, Counts& totals)
      : Criterion(totals), likelihood_(likelihood), sample_(sample) {}

  Point at(const Vector& natural, bool with_opg) override;
  [[nodiscard]] bool has_hessian() const override { return likelihood_.has_hessian(); }
  std::optional<optimise::Curvature> curvature(const Point& point, const Matrix& basis,
                                               const optimise::Domain& domain,
                                               bool may_approximate) override;
  [[nodiscard]] Matrix metric(const Vector& natural) const override {
    return likelihood_.metric(natural);
  }
  [[nodiscard]] double observations() const override { return sample_.observations(); }
  [[nodiscard]] double noise(double value) const override { return 2e-8 + 1e-11 * std::abs(value); }

  /// Whether Effort::early, which is single precision and few nodes, will do for the first steps:
  /// the integrals are exact and dear, and the sample is large for so many parameters.
  [[nodiscard]] bool suits_early_rule(Index parameters) const;

  /// Without plans, it takes those of the next evaluation and holds them.
  Rule rule{};

 private:
  bool opg_shows_curvature(const Point& point, const Matrix& basis, const optimise::Domain& domain);
  std::optional<optimise::Curvature> on_thinned_points(const Point& point, const Matrix& basis,
                                                       const optimise::Domain& domain);
  std::optional<optimise::Curvature> on_fewer_points(const Point& point, const Matrix& basis,
                                                     const optimise::Domain& domain);

  const Likelihood& likelihood_;
  const Sample& sample_;
  // The last point is kept where people are mixed over, since an evaluation is then dear.
  Point last_{};
  Rule last_rule_{};
};

}  // namespace covlab
