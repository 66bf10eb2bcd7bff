// The criterion of GMM (Hansen 1982): g'Wg, where g has the moments' sums and W = FF'. Their
// variance S is the sum over the independent units of their own sums' outer products.
#pragma once

#include "estimation/ml/search/maximum.hpp"
#include "models/moments.hpp"
#include "optimise/least_squares.hpp"
#include "sample/sampling_design.hpp"

namespace covlab::gmm {

class Criterion : public optimise::Criterion {
 public:
  Criterion(const Moments& moments, const Groups& units, optimise::Counts& totals)
      : optimise::Criterion(totals), moments_(moments), units_(units) {}

  /// F'g, with a Jacobian by the natural parameters.
  [[nodiscard]] optimise::Residuals residuals(const Vector& natural);
  /// The minimum from that start, by Ceres's least squares. Its value is -g'Wg/2.
  Maximum minimum_from(const Vector& start);

  optimise::Point at(const Vector& natural, bool with_opg) override;
  [[nodiscard]] Matrix metric(const Vector& /*natural*/) const override { return metric_; }
  [[nodiscard]] double observations() const override { return units_.copies.sum(); }
  [[nodiscard]] double noise(double value) const override { return 1e-12 * (1 + std::abs(value)); }

  /// F. Without it, W is the inverse of S at each point (Hansen, Heaton and Yaron 1996).
  std::optional<Matrix> factor;

 private:
  const Moments& moments_;
  const Groups& units_;
  Matrix metric_;
};

}  // namespace covlab::gmm
