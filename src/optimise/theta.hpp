// The criterion as a function of the unconstrained θ.
#pragma once

#include "optimise/criterion.hpp"
#include "optimise/domain.hpp"

namespace covlab::optimise {

struct ThetaPoint {
  Vector theta;
  Point at{};
  Vector gradient{};  ///< by θ
  Matrix opg{};       ///< likewise
  std::vector<int> released{};
  std::string failure{};  ///< why θ has no image

  /// Whether it has a value, and lies in the domain.
  [[nodiscard]] bool is_inside() const { return at.valid() && released.empty(); }
};

/// Without `may_release`, a θ that releases a fixed correlation has no value.
ThetaPoint at_theta(Criterion& criterion, const Domain& domain, const Vector& theta, bool with_opg,
                    bool may_release = true);

/// The share of `change`, up to the whole, that moves no coordinate by more than so many of its
/// Coordinate::step.
double share_within_steps(const Domain& domain, const Vector& change, double steps);

}  // namespace covlab::optimise
