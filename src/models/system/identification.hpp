#pragma once

#include "models/problem.hpp"
#include "models/system/layout.hpp"

namespace covlab::systems {

/// Throws InputError, naming the cause, when the sample cannot identify a free parameter: an
/// outcome, level or alternative that never occurs, two outcomes never seen together, a constant in
/// an ordinal outcome, a term common to all alternatives, or collinear columns.
void require_identified(const Layout& layout, const Problem& problem);

}  // namespace covlab::systems
