#pragma once

#include "models/system/spec.hpp"

namespace covlab::probit {

/// Multivariate normal errors: the family `probit`.
std::shared_ptr<const systems::ErrorModel> normal_errors();

}  // namespace covlab::probit
