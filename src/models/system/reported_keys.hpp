// The keys that say what a system reports, and which of its parameters are equal.
#pragma once

#include "json/section.hpp"
#include "models/system/spec.hpp"

namespace covlab::systems {

/// `derived`, `effects`, `report` and `differences_from`.
void read_reported(const json::Section& model, Spec& spec);

/// `equal`. Lists that share a parameter are joined, and one that has a fixed parameter adds the
/// others to `spec.fixed`.
void read_equal(const json::Section& model, Spec& spec);

}  // namespace covlab::systems
