#pragma once

#include "parameterization/covariance.hpp"

namespace covlab {

/// Throws InputError for a restriction that is not one on the factor.
std::shared_ptr<const Parameterization> cholesky(const CovarianceStructure& structure);

}  // namespace covlab
