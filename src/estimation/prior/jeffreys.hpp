#pragma once

#include "estimation/prior/penalised.hpp"

namespace covlab {

/// Half the log determinant of the observed information H, over the free parameters. For a logit or
/// a Poisson regression that is the penalty of Firth (1993).
LogPrior jeffreys_prior(const Problem& problem);

}  // namespace covlab
