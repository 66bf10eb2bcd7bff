// Which rows, and which outcomes in them, a likelihood can use.
#pragma once

#include "models/system/spec.hpp"

namespace covlab::systems {

/// Leaves out the rows that lack a covariate which they need, or that have no outcome at all. Only
/// selected rows need a selected outcome's covariates, so dropping those that lack one would select
/// on what selects it. There the outcome alone is left out, which integrates over it, and so in
/// turn are the outcomes that it explains.
void leave_out_unusable(const Spec& spec, Sample& sample);

/// An infinite value is an open limit, and may be compared. It can be nothing else.
void require_finite(const Spec& spec, const Table& table);

}  // namespace covlab::systems
