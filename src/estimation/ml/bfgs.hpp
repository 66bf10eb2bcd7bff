// The one driver of Ceres.
#pragma once

#include "estimation/ml/objective.hpp"
#include "estimation/ml/options.hpp"

namespace covlab {

struct BfgsOptions {
  /// Ceres minimises -(log-likelihood)/cost_scale over z, where θ = θ₀ + basis·z. It takes no
  /// initial Hessian, so a preconditioner has to come in this way.
  Matrix basis;
  double cost_scale = 1;
  Tolerances tolerances;
  double least_gradient_norm = 0;  ///< stop when the gradient by z is this short
  /// Stay within this many of each coordinate's steps of θ₀, and stop on passing half of it.
  double reach = infinity;
  int max_iterations = 100;
  int max_line_search_steps = 20;
};

struct BfgsSummary {
  ThetaPoint best;
  int iterations = 0;
  double gradient_norm = infinity;  ///< by z, at the best point
};

/// Ceres's own verdict is not passed on: it reports convergence for a stall too.
BfgsSummary run_bfgs(Objective& objective, const ThetaPoint& start, const BfgsOptions& options);

}  // namespace covlab
