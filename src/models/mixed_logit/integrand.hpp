// The samplers' kernel, as the integrand of the likelihood.
#pragma once

#include "models/system/layout.hpp"

namespace covlab::mixed_logit {

/// As Spec::kernel.
void use_panel_kernel(const systems::Layout& layout, const Table& table,
                      const std::vector<int>& active, mixing::People& people);

}  // namespace covlab::mixed_logit
