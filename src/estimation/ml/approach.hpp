// The fast path: a climb in θ that needs only the scores. Newton's method finishes what it leaves.
#pragma once

#include "estimation/ml/objective.hpp"
#include "estimation/ml/options.hpp"

namespace covlab {

struct ApproachOptions {
  double target;  ///< for g'B⁻¹g
  int max_iterations;
  /// Stop wherever B is no longer enough: at a limit, near a singular matrix, where B is singular
  /// itself, or when the climb is slow. The last point may then lack its information.
  bool hands_over = false;
  /// The values and the slopes agree only roughly, so the first stall ends the climb.
  bool is_noisy = false;
};

struct Approach {
  ThetaPoint point;
  int iterations = 0;
  double criterion = infinity;   ///< g'B⁻¹g over the coordinates that are not at a limit
  std::string failure_uphill{};  ///< why the parameterization fails a very short way uphill
};

Approach approach_maximum(Objective& objective, const Vector& theta,
                          const ApproachOptions& options);

/// BFGS on θ itself, to the user's tolerances.
Approach plain_bfgs(Objective& objective, const Vector& theta, const OptimizerOptions& options);

}  // namespace covlab
