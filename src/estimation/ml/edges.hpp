// Whether a point is at an edge of the region. That is decided on the natural scale: an eigenvalue,
// a share or a positive parameter is all but 0, or without bound, and the likelihood either presses
// on or has gone level there. Being far out is not enough: an estimate that the data determine is
// interior, however small it is.
#pragma once

#include "estimation/ml/maximum.hpp"
#include "estimation/ml/quadratic.hpp"
#include "estimation/ml/region.hpp"

namespace covlab {

/// The log-likelihood and the barrier around one point.
struct Neighbourhood {
  Neighbourhood(const Region& region, const Frame& frame, const Vector& natural, Matrix curvature,
                const Vector& gradient);

  [[nodiscard]] const Quadratic& model() const { return holding ? *holding : whole; }

  Matrix curvature;
  Quadratic whole;                   ///< in every direction
  std::vector<int> held;             ///< the columns of the ranges that have reached a limit
  std::optional<Quadratic> holding;  ///< in the others, if any are held
};

/// Fills in the limits, and the directions and curvatures along them.
void describe_edges(const Region& region, const Frame& frame, const Neighbourhood& around,
                    Maximum& maximum);

/// Sets a pull toward each edge that is not reached, though the likelihood is level that way: it
/// can approach its bound so fast that a search stops well short. False when there is none.
bool pull_toward_level_edges(Region& region, const Frame& frame, const Neighbourhood& around,
                             const Vector& natural);

/// Lowers the floor of a cone that the likelihood presses on as a density does, gaining for every
/// e-fold. Returns an edge that it has followed as far as rounding allows.
std::optional<Limit> widen_floors(Region& region, const Vector& natural, double weight);

/// For a search that has stalled: a scale so near 0 that it stopped for want of digits, on its way
/// to fitting some values exactly.
std::optional<Limit> stalled_at_zero(const Region& region, const Vector& natural);

/// A density's matrix that is singular but for rounding, which then decides how a search ends.
std::optional<Limit> singular_density(const Region& region, const Vector& natural);

}  // namespace covlab
