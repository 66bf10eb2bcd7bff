// Ceres's line-search BFGS on θ itself, with no help, for studies of the optimiser.
#pragma once

#include "optimise/quasi_newton.hpp"

namespace covlab::optimise {

/// Where it stops, in Ceres's terms, on the criterion's mean over the observations.
struct BfgsOptions {
  double gradient_tolerance, function_tolerance, parameter_tolerance;
  int max_iterations;
};

/// The point has its B. If the parameterization fails a very short way uphill, `failure` says why.
/// Ceres's own verdict is not passed on: it reports convergence for a stall too.
Approach plain_bfgs(Criterion& criterion, const Domain& domain, const Vector& natural,
                    const BfgsOptions& options);

}  // namespace covlab::optimise
