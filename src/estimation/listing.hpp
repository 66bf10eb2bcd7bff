// From a model's estimands and their variance to a fit's list of estimates.
#pragma once

#include "parameters/estimands.hpp"

namespace covlab {

/// The quantity at that value, or at the one that it is fixed at.
Estimate estimate_of(const Parameter& quantity, double value);

/// As Fit::covariance has it.
std::vector<double> flattened(const Matrix& matrix);

/// Of the columns. One that has a missing value spoils only its own entries.
Matrix covariance_of_draws(const Matrix& draws);

}  // namespace covlab
