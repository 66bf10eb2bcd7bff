#pragma once

#include "covlab/fit.hpp"

namespace covlab {

/// The covariance of the `random` coefficients as tiles, coloured by the correlation; an element
/// held at 0 is blank.
std::string covariance_as_svg(const Fit& fit, const std::vector<std::string>& random);

}  // namespace covlab
