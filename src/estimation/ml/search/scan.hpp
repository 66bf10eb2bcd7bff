// Looking for other maxima along one parameter at a time.
#pragma once

#include <vector>

#include "estimation/ml/search/maximum.hpp"
#include "models/log_likelihood.hpp"

namespace covlab {

/// Starts in other basins than that of `maximum`. A parameter along which several maxima are
/// common, or which has limits and is poorly determined, is moved toward each of its limits in a
/// few steps, with the others at their best. Where the likelihood begins to rise again, that point
/// is a start.
std::vector<Point> other_basins(const Problem& problem, LogLikelihood& criterion,
                                const Maximum& maximum);

}  // namespace covlab
