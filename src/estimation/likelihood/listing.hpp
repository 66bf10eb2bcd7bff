// From natural parameters and their variance to a fit's list of estimates.
#pragma once

#include "estimation/likelihood/bootstrap.hpp"
#include "estimation/likelihood/verdict.hpp"

namespace covlab {

/// Of all the quantities; empty where the parameters have none.
Matrix reported_variance(const Problem& problem, const Vector& natural, SamplingVariance variance,
                         const std::vector<int>& without_errors);

/// The two covariances whose ratio says how far a likelihood ratio is from χ².
void add_design_covariances(const Problem& problem, const Point& point, const Verdict& verdict,
                            Fit& fit);

/// Lists the estimands, with errors where `variance` is not empty and intervals where `spread` has
/// them.
void list_estimates(const Problem& problem, const Maximum& maximum, const Matrix& variance,
                    const Resampled& spread, bool with_covariance, Fit& fit);

}  // namespace covlab
