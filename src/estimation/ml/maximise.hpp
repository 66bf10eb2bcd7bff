// One climb, from a start to a diagnosed maximum.
#pragma once

#include "estimation/ml/maximum.hpp"
#include "estimation/ml/options.hpp"

namespace covlab {

/// From this g'B⁻¹g, one Newton step ends the search.
inline constexpr double one_step_away = 4e-3;

/// False when θ had to be cut off at a limit.
bool is_within_limits(const Problem& problem, const Vector& theta);

/// The fast path in θ for as far as it serves, and then Newton's method.
Maximum maximise(Objective& objective, const Vector& natural, const MaximumLikelihood& options);

/// Newton's method alone.
Maximum finish(Objective& objective, Point start, const MaximumLikelihood& options,
               int iterations_used = 0);

}  // namespace covlab
