// One step of Newton's method, within a trust region.
#pragma once

#include <optional>

#include "estimation/ml/barrier.hpp"
#include "estimation/ml/objective.hpp"
#include "estimation/ml/quadratic.hpp"

namespace covlab {

/// A point that a step leads to.
struct Trial {
  Point point;
  Vector y{};             ///< the step, along the model's directions
  double gain = missing;  ///< of the log-likelihood and the barrier together
  Vector slopes{};        ///< of those there, along the same directions
};

struct Stepper {
  /// Shortens `radius` until a step gains, and lengthens it after one that was well predicted.
  /// Nothing when no step gains.
  std::optional<Trial> ascend(double& radius) const;

  /// From a stationary point, either way along the direction whose curvature is most negative.
  [[nodiscard]] std::optional<Trial> leave_saddle() const;

  Objective& objective;
  const Region& region;
  const Frame& frame;
  const Quadratic& model;
  const Point& from;
  double weight;        ///< of the barrier
  double barrier_here;  ///< its value
};

}  // namespace covlab
