// The keys that say how people differ.
#pragma once

#include "json/section.hpp"
#include "models/system/spec.hpp"

namespace covlab::systems {

/// `random`, `blocks`, `within` and `classes`. The spec has its outcomes and its data options.
void read_heterogeneity(const json::Section& model, Spec& spec);

}  // namespace covlab::systems
