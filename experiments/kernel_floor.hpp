#pragma once

#include "normal/orthant.hpp"

namespace covlab::normal {

/// Computes as many exponentials and normal distribution functions as `counts` has, with the
/// kernel's own vector code and nothing else. The result only keeps the work from being dropped.
double do_only(const KernelCounts& counts);

}  // namespace covlab::normal
