// One climb, from a start to a diagnosed maximum.
#pragma once

#include "estimation/likelihood/maximum.hpp"
#include "estimation/likelihood/options.hpp"

namespace covlab {

/// The fast path in θ for as far as it serves, and then Newton's method.
Maximum maximise(Objective& objective, const Vector& natural, const MaximumLikelihood& options);

/// Newton's method alone.
Maximum finish(Objective& objective, Point start, const MaximumLikelihood& options,
               int iterations_used = 0);

}  // namespace covlab
