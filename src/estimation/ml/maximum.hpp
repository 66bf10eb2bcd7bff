#pragma once

#include <optional>
#include <string>
#include <vector>

#include "estimation/ml/objective.hpp"

namespace covlab {

enum class Stop {
  converged,   ///< nothing more can be gained, inside the region or along its edge
  iterations,  ///< the user's limit
  stalled,     ///< no step gains, or they gain next to nothing, though the gradient is not 0
  saddle,      ///< the gradient is 0, and the search was not allowed to leave
  unbounded    ///< the likelihood rises without limit toward an edge
};

/// Where a search ended. Whether it converged, whether it is at a boundary and whether the
/// parameters are identified are separate facts.
struct Maximum {
  Point point;  ///< with its information, when valid
  int iterations = 0;
  Stop stop = Stop::stalled;
  double criterion = infinity;  ///< g'|H|⁻¹g, over the directions that no limit closes

  std::vector<Limit> limits{};  ///< the edges that it is at
  std::vector<int> released{};  ///< fixed correlations that the parameterization let go

  /// The steps that keep to those edges, as columns. Each is a unit of its Frame long, and they are
  /// conjugate, with these increasing curvatures.
  Matrix directions{};
  Vector curvatures{};
  Vector units{};           ///< for each parameter, its largest change in a step of that length
  std::vector<int> flat{};  ///< the parameters that move along any flat direction, open or not

  std::optional<Limit> separation{};
  std::vector<int> unidentified{};  ///< wherever the parameters are
  std::vector<int> diverging{};     ///< nonlinear coefficients whose maximum is at infinity
  /// Where people are integrated over by points: Accuracy::error, and Evaluation::points.
  double mixing_error = missing, mixing_points = missing;
  std::vector<int> noisy{};  ///< as Accuracy::noisy_coefficients()
  std::string failure{};     ///< why the parameterization could not start, or go on

  /// The columns of `directions` whose curvature is at least `least`, each one standard error long.
  [[nodiscard]] Matrix basis(double least) const;
};

/// The parameters that take part in these steps, of which `units` are as in Maximum.
std::vector<int> parameters_along(const Matrix& steps, const Vector& units);

}  // namespace covlab
