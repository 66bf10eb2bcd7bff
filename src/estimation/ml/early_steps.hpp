// Most steps of a climb need only the direction, so in a large sample with dear integrals they are
// taken in single precision and with few nodes.
#pragma once

#include "estimation/ml/objective.hpp"
#include "estimation/ml/options.hpp"

namespace covlab {

struct EarlySteps {
  Vector natural;  ///< where they ended
  int iterations = 0;
};

/// Whether the sample is that large, and the integrals exact and that dear.
bool suits_early_rule(const Problem& problem);

/// For a likelihood whose integrals are exact. It takes no step where that would not pay.
EarlySteps take_early_steps(Objective& objective, const Vector& natural,
                            const OptimizerOptions& options);

}  // namespace covlab
