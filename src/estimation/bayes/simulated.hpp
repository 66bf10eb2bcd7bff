#pragma once

#include "estimation/bayes/chain.hpp"

namespace covlab::bayes {

/// Each person's log-likelihood under a population, averaged over `draws` Sobol points. Every
/// population gets the same points for the same person, so that their differences are precise.
Vector simulated_log_likelihoods(const Panel& panel, const Mixing& mixing, int draws);

}  // namespace covlab::bayes
