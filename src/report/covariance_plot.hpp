#pragma once

#include "covlab/fit.hpp"

namespace covlab {

/// The coefficients whose variances a fit reports as cov(a,a), in order.
std::vector<std::string> random_coefficients(const Fit& fit);

/// Their covariance as tiles, coloured by the correlation; an element held at 0 is blank.
std::string covariance_as_svg(const Fit& fit);

}  // namespace covlab
