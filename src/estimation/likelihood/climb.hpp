// One climb on a likelihood whose integration must be planned. The points, and the order and tilt
// of each row's variables, suit one value of the parameters. A rough pilot fit finds where to plan
// them; they are then held, so that the function maximised is smooth.
#pragma once

#include "estimation/likelihood/approach.hpp"
#include "estimation/likelihood/maximum.hpp"

namespace covlab {

Approach pilot_from(Objective& objective, const Vector& natural);

/// An exact likelihood is only maximised.
Maximum climb(Objective& objective, Vector natural, const MaximumLikelihood& options);

/// The part after the pilot, for a likelihood that is mixed over people. The points are planned
/// anew until their error at the maximum is small.
Maximum settle(Objective& objective, Vector natural, const MaximumLikelihood& options);

}  // namespace covlab
