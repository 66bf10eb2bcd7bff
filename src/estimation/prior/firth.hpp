#pragma once

#include "models/problem.hpp"

namespace covlab {

/// The problem's likelihood with Jeffreys's prior, in closed form. It is null unless the likelihood
/// has a single index, whose columns are not collinear.
std::shared_ptr<const Likelihood> with_jeffreys_by_index(const Problem& problem);

}  // namespace covlab
