#pragma once

#include "config/methods.hpp"

namespace covlab::config {

/// Completes a method that has `stages`.
void read_stages(const Node& node, const Section& section, const MethodContext& context,
                 Method& method);

}  // namespace covlab::config
