#pragma once

#include "models/probit/spec.hpp"

namespace covlab::probit {

Simulator make_simulator(const std::shared_ptr<const Spec>& spec, const Table& covariates,
                         const Truth& truth, const ErrorShape& errors);

}  // namespace covlab::probit
