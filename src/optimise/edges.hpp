// Whether a point is at an edge of the domain. That is decided on the natural scale: an eigenvalue,
// a share or a positive parameter is all but 0, or without bound, and the criterion either presses
// on or has gone level there. Being far out is not enough: an estimate that the data determine is
// interior, however small it is.
#pragma once

#include "optimise/quadratic.hpp"
#include "optimise/region.hpp"

namespace covlab::optimise {

/// The criterion and the barrier around one point, with the active set of its intervals.
struct Neighbourhood {
  Neighbourhood(const Region& region, const Frame& frame, const Vector& natural, Matrix curvature,
                const Vector& gradient);

  [[nodiscard]] const Quadratic& model() const { return holding ? *holding : whole; }

  Matrix curvature;
  Quadratic whole;                   ///< in every direction
  std::vector<int> held;             ///< the columns of the ranges that have reached a limit
  std::optional<Quadratic> holding;  ///< in the others, if any are held
};

/// Fills in the edges, and the directions and curvatures along them.
void describe_edges(const Region& region, const Frame& frame, const Neighbourhood& around,
                    Result& result);

/// Sets a pull toward each edge that is not reached, though the criterion is level that way: it can
/// approach its bound so fast that a search stops well short. False when there is none.
bool pull_toward_level_edges(Region& region, const Frame& frame, const Neighbourhood& around,
                             const Vector& natural);

/// Lowers the floor of a cone that the criterion presses on as a density does, gaining for every
/// e-fold. `weight` is the barrier's.
void lower_floors(Region& region, const Vector& natural, double weight);

/// An edge that the search has followed as far as rounding allows, so that the criterion has no
/// bound there.
std::optional<Edge> unbounded_edge(const Region& region, const Vector& natural);

}  // namespace covlab::optimise
