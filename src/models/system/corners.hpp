#pragma once
// A censored coefficient has a corner at 0, so a sum over points is not a smooth function of its
// mean and sd. The likelihood rounds that corner off. Simulation, prediction and Gibbs sampling do
// not.

#include <optional>

#include "models/problem.hpp"
#include "models/system/spec.hpp"

namespace covlab::systems {

/// Nothing unless the spec has such a corner. The problem is of that spec, and gives the units.
std::optional<Spec> with_round_corners(const Spec& spec, const Problem& problem);

}  // namespace covlab::systems
