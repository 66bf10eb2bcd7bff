#pragma once

#include "models/problem.hpp"
#include "models/system/spec.hpp"

namespace covlab::systems {

/// Chooses the rows, finds the levels and the starting values, and builds the likelihood.
Problem make_problem(const std::shared_ptr<const Spec>& spec, const Table& data,
                     const LikelihoodOptions& options);

}  // namespace covlab::systems
