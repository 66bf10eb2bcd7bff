// The log-likelihood to second order in a frame's z, along its principal directions.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace covlab {

// Curvatures are in a frame's units, in which a row that shows its latent values adds about 1.
/// Below this a direction is flat: a whole unit along it costs the log-likelihood under 0.001.
inline constexpr double flat_curvature = 1e-3;
/// Below this the curvature is no more than its own error.
inline constexpr double no_curvature = 1e-6;

/// A step is directions·y, and gains slopes'y - Σ curvatures·y²/2.
struct Quadratic {
  /// `curvature` is minus the Hessian. The columns `held` do not move.
  Quadratic(const Matrix& curvature, const Vector& gradient, const std::vector<int>& held = {});

  /// g'|H|⁻¹g: the squared distance to the maximum, in standard errors.
  [[nodiscard]] double criterion() const;

  [[nodiscard]] double least_curvature() const {
    return curvatures.size() == 0 ? infinity : curvatures[0];
  }

  /// Newton's y, damped until it is no longer than `radius`. A negative curvature counts as its
  /// size, which makes every direction one of ascent.
  [[nodiscard]] Vector step(double radius) const;

  /// The y that answers `other` slopes, damped so that it cannot be longer than `radius`.
  [[nodiscard]] Vector answer(const Vector& other, double radius) const;

  [[nodiscard]] double gain(const Vector& y) const;

  /// a'|H|⁻¹a, the sampling variance of a'z.
  [[nodiscard]] double variance(const Vector& a) const;

  /// Orthonormal, with increasing curvatures. A large matrix with no flat direction is only
  /// factorised: the directions are then conjugate, and scaled to about the least curvature.
  Matrix directions;
  Vector curvatures;
  Vector slopes;
};

}  // namespace covlab
