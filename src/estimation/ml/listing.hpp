// From a maximum and its variance to a fit's list of estimates.
#pragma once

#include "estimation/ml/bootstrap.hpp"
#include "estimation/ml/search/verdict.hpp"

namespace covlab {

/// Of all the quantities; empty where the parameters have none.
Matrix reported_variance(const Problem& problem, const Vector& natural, SamplingVariance variance,
                         const std::vector<int>& without_errors);

/// The two covariances whose ratio says how far a likelihood ratio is from χ².
void add_design_covariances(const Problem& problem, const Maximum& maximum, const Verdict& verdict,
                            bool pairwise, Fit& fit);

/// Lists the estimands, with errors where `variance` is not empty.
void list_estimates(const Problem& problem, const Maximum& maximum, const Matrix& variance,
                    bool with_covariance, Fit& fit);

/// The same with the errors and the percentile intervals of the resamples.
void list_resampled(const Problem& problem, const Maximum& maximum, const Verdict& verdict,
                    const Resampled& resampled, double level, bool with_covariance, Fit& fit);

}  // namespace covlab
