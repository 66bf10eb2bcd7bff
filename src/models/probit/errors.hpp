#pragma once

#include "models/probit/structure.hpp"

namespace covlab::probit {

/// Multivariate normal errors: the family `probit`.
std::shared_ptr<const ErrorModel> normal_errors(Correlated correlated);

}  // namespace covlab::probit
