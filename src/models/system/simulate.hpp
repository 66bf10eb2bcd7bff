#pragma once

#include "models/system/spec.hpp"

namespace covlab::systems {

Simulator make_simulator(const std::shared_ptr<const Spec>& spec, const Table& covariates,
                         const Truth& truth, const ErrorShape& errors);

}  // namespace covlab::systems
