// The first stage: Ceres's trust region in θ, with no Hessian. Its curvature is B (Berndt, Hall,
// Hall and Hausman 1974), and near the maximum the BFGS update of the last B.
#pragma once

#include "optimise/options.hpp"
#include "optimise/theta.hpp"

namespace covlab::optimise {

/// Where a search in θ ended.
struct Approach {
  ThetaPoint point;             ///< it may lack its B
  double decrement = infinity;  ///< by the stage's own curvature
};

/// Goes on until that decrement is below Options::tolerance. It ends sooner where Newton's method
/// will do better: once the decrement is below `near`, at a limit of θ, beside a singular matrix,
/// or after many steps.
Approach approach(Criterion& criterion, const Domain& domain, const Vector& natural,
                  const Options& options, double near = 0, bool may_release = true);

}  // namespace covlab::optimise
