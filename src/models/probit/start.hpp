#pragma once

#include "models/probit/structure.hpp"
#include "models/system/start.hpp"

namespace covlab::probit {

/// Starts the standard deviations, loadings and correlations. There are no residuals without data.
void start_covariance(const ErrorStructure& structure, const std::vector<Residuals>& residuals,
                      Start& start);

}  // namespace covlab::probit
