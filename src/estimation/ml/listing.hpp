// From a maximum and its variance to a fit's list of estimates.
#pragma once

#include "estimation/delta_method.hpp"
#include "estimation/ml/search/verdict.hpp"
#include "estimation/ml/standard_errors.hpp"

namespace covlab {

/// What is known of the error in the natural parameters. It refers to the first three arguments.
ParameterErrors errors_at(const Problem& problem, const Maximum& maximum, const Verdict& verdict,
                          const SamplingVariance& variance, Errors errors);

/// All the quantities at the maximum, with the variance that follows from the parameters'.
Reported reported_at(const Problem& problem, const Maximum& maximum, const Verdict& verdict,
                     const SamplingVariance& variance, Errors errors);

/// The two covariances whose ratio says how far a likelihood ratio is from χ².
void add_design_covariances(const Problem& problem, const Maximum& maximum, const Verdict& verdict,
                            bool pairwise, Fit& fit);

/// Lists the estimands, with errors where they have a variance. Returns the remarks on them.
Names list_estimates(const Problem& problem, const Maximum& maximum, const Reported& reported,
                     bool with_covariance, Fit& fit);

}  // namespace covlab
