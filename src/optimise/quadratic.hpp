// The criterion to second order, along its principal directions.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace covlab::optimise {

/// A step is directions·y, and gains slopes'y - Σ curvatures·y²/2.
struct Quadratic {
  /// `curvature` is minus the Hessian. The coordinates `held` do not move.
  Quadratic(const Matrix& curvature, const Vector& gradient, const std::vector<int>& held = {});

  /// The diagonal of |H|. Taking a negative curvature at its size makes every Newton step an
  /// ascent.
  [[nodiscard]] Eigen::ArrayXd sizes() const;

  /// The Newton decrement g'|H|⁻¹g: the squared distance to the maximum, in standard errors.
  [[nodiscard]] double decrement() const;

  [[nodiscard]] double least_curvature() const {
    return curvatures.size() == 0 ? infinity : curvatures[0];
  }

  /// a'|H|⁻¹a, the sampling variance of that combination of the coordinates.
  [[nodiscard]] double variance(const Vector& a) const;

  /// Orthonormal, with increasing curvatures. A large matrix with no flat direction is only
  /// factorised: the directions are then conjugate, and scaled to about the least curvature.
  Matrix directions;
  Vector curvatures;
  Vector slopes;
};

/// W with W'GW = I, for a metric G that may be singular or have no value in places. A parameter
/// that it says nothing of gets the unit 1, or its own size among `values` if that is larger.
Matrix unit_steps(Matrix metric, const Vector& values);

}  // namespace covlab::optimise
