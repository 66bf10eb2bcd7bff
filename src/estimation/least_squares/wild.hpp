#pragma once

#include "estimation/least_squares/fits.hpp"

namespace covlab::regression {

/// Whether wild_fits() gives all that a fit to the resample would.
bool suits_sums_over_clusters(const Regressions& model, Variance kind);

/// As Solution::wild, for ordinary least squares. Only the coefficients change.
std::function<Fit(const Vector& multipliers)> wild_fits(const Regressions& model, Variance kind,
                                                        const Fit& fit, const Fit& source);

}  // namespace covlab::regression
