// The second stage: Ceres's trust region with the Hessian. It ends every search, so the curvature
// has the last word, and no verdict depends on a parameterization. Its steps are added to θ, or,
// beside an edge, to the natural parameters.
#pragma once

#include "optimise/domain.hpp"
#include "optimise/options.hpp"
#include "optimise/result.hpp"

namespace covlab::optimise {

/// With no iterations it only judges `start`.
Result newton(Criterion& criterion, const Domain& domain, const Point& start,
              const Options& options);

/// From a flat maximum, searches on toward the edges that the criterion is level toward. Nothing
/// unless that reaches a further edge at next to no loss.
std::optional<Result> follow_level_edges(Criterion& criterion, const Domain& domain,
                                         const Result& maximum, const Options& options);

}  // namespace covlab::optimise
