#pragma once

#include "models/heterogeneity/mixing/cohort.hpp"

namespace covlab::mixing {

/// Sets each member's proposal to the normal distribution that has the mode and the curvature of
/// their integrand (Liu and Pierce 1994). The search begins at the centres. The cohort has one
/// copy of each member. Only that `share` of the rows' curvature counts, which widens the proposal
/// toward the population. False where the likelihood has no value.
bool find_modes(const Cohort& cohort, const Given& given, double share, Proposals& proposals);

/// Moves the members' proposals by these shares of the way to the mean and to the covariance that
/// an integral found (Naylor and Smith 1982). Those suit a skewed integrand better.
void match_moments(const std::vector<int>& members, const Matrix& moments, double of_mean,
                   double of_covariance, Proposals& proposals);

}  // namespace covlab::mixing
