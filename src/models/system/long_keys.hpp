#pragma once
// The keys of data that have a row for each alternative.

#include "json/section.hpp"
#include "models/long_data/layout.hpp"
#include "models/system/spec.hpp"

namespace covlab::systems {

/// Reads the layout, and restates the utilities in terms of the widened columns.
LongLayout read_long_layout(const json::Section& data, Spec& spec);

}  // namespace covlab::systems
