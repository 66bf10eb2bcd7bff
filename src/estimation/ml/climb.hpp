// One climb on a likelihood whose integration must be planned. The points, and the order and tilt
// of each row's variables, suit one value of the parameters. A rough pilot fit finds where to plan
// them; they are then held, so that the function maximised is smooth.
#pragma once

#include "estimation/ml/approach.hpp"
#include "estimation/ml/maximum.hpp"

namespace covlab {

/// It ends where g'B⁻¹g is below `target`, or where it stalls.
Approach pilot_from(Objective& objective, const Vector& natural, double target = 1);

/// An exact likelihood needs no pilot: it takes any early steps, and is then maximised.
Maximum climb(Objective& objective, Vector natural, const MaximumLikelihood& options);

}  // namespace covlab
