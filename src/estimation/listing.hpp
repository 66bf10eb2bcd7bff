// From a model's estimands and their variance to a fit's list of estimates.
#pragma once

#include "parameters/estimands.hpp"

namespace covlab {

/// The quantity at that value, or at the one that it is fixed at.
Estimate estimate_of(const Parameter& quantity, double value);

/// The note that tells whether two fits in a study are of the same values of the outcomes.
inline const std::string outcomes_note = "outcomes_checksum";
/// The note in which a fit repeats its remarks on derived quantities, for a study to warn of.
inline const std::string estimands_note = "estimands";
/// The remarks on the `listed` quantities. It records them in that note.
Names remarks_on(const std::vector<int>& listed, const Estimands& estimands,
                 const Linearised& linear, Fit& fit);

/// As Fit::covariance has it.
std::vector<double> flattened(const Matrix& matrix);

/// Of the columns. One that has a missing value spoils only its own entries.
Matrix covariance_of_draws(const Matrix& draws);

}  // namespace covlab
