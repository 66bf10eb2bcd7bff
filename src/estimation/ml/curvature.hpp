// Minus the Hessian of the log-likelihood, by a frame's z.
#pragma once

#include <optional>

#include "estimation/ml/objective.hpp"
#include "estimation/ml/region.hpp"

namespace covlab {

/// From the likelihood's formula, where it has one at that point.
std::optional<Matrix> exact_curvature(const Objective& objective, const Frame& frame,
                                      const Point& point);

/// From central differences of the gradient. The point has its information.
std::optional<Matrix> differenced_curvature(Objective& objective, const Region& region,
                                            const Frame& frame, const Point& point);

/// Whether a few differences of the gradient find the curvature everywhere near enough to B for
/// that to stand in for it. They cost less than the whole Hessian where there are many parameters.
bool scores_show_curvature(Objective& objective, const Region& region, const Frame& frame,
                           const Point& point);

}  // namespace covlab
