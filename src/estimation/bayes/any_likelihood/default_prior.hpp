#pragma once

#include "estimation/bayes/options.hpp"
#include "estimation/prior/penalised.hpp"

namespace covlab::bayes {

/// A wide prior for any model's parameters, on the scale of its data. docs/bayes.md lists it.
LogPrior default_prior(const Problem& problem, const PriorOptions& options);

}  // namespace covlab::bayes
