#pragma once

#include "models/system/spec.hpp"

namespace covlab::copula {

enum class Structure { equicorrelated, ar1 };

/// Gumbel errors under a Gaussian copula with the parameter `rho`: the family `copula`.
std::shared_ptr<const systems::ErrorModel> copula_errors(Structure structure);

}  // namespace covlab::copula
