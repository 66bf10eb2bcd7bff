// The parameterizations of a covariance matrix. A new one is a function here and a line in the
// list in covariance.cpp.
#pragma once

#include "covariance/covariance.hpp"

namespace covlab {

using MakeScheme = std::shared_ptr<const Parameterization>(const CovarianceStructure&,
                                                           double lambda);

MakeScheme make_strict;
MakeScheme make_spherical;
MakeScheme make_radial;
MakeScheme make_partial;
MakeScheme make_unit_cholesky;
MakeScheme make_cholesky;

}  // namespace covlab
