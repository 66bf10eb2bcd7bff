#pragma once

#include <string>
#include <vector>

#include "optimise/criterion.hpp"

namespace covlab::optimise {

enum class Stop {
  converged,   ///< nothing more can be gained, inside the domain or along its edge
  iterations,  ///< Options::max_iterations
  stalled,     ///< no step gains, or they gain next to nothing, though the gradient is not 0
  saddle,      ///< the gradient is 0, and the search had no iteration left to leave by
  unbounded    ///< the criterion rises without limit toward an edge
};

/// A part of the domain's boundary: a singular matrix, a share of 0, or the end of an interval.
struct Edge {
  std::vector<int> covariances{};  ///< one of these in the Domain is singular
  std::vector<int> shares{};       ///< one of these parameters is 0
  int parameter = -1;              ///< this one is at an end of its interval
  bool is_low = false;
};

/// Where a search ended. Whether it converged and whether it is at an edge are separate facts.
struct Result {
  Point point;  ///< with its B, when valid
  Stop stop = Stop::stalled;
  double decrement = infinity;  ///< g'|H|⁻¹g, over the directions that no edge closes

  std::vector<Edge> edges{};
  std::vector<int> released{};  ///< fixed correlations that the parameterization let go
  std::string failure{};        ///< why the parameterization could not start, or go on

  /// The steps that keep to those edges, as columns. Each is a unit of its Frame long, and they are
  /// conjugate, with these increasing curvatures.
  Matrix directions{};
  Vector curvatures{};
  Vector units{};           ///< for each parameter, its largest change in a step of that length
  std::vector<int> flat{};  ///< the parameters that move along any flat direction, open or not

  /// The columns of `directions` whose curvature is at least `least`, each one standard error long.
  [[nodiscard]] Matrix basis(double least) const;
};

/// The parameters that take part in these steps, of which `units` are as in Result.
std::vector<int> parameters_along(const Matrix& steps, const Vector& units);

}  // namespace covlab::optimise
