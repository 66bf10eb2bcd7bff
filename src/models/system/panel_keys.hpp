// What a system states about time and groups: panel terms, `absorb` and `serial`.
#pragma once

#include "models/system/spec.hpp"

namespace covlab::systems {

/// Takes the parameters out of each lag, and spells the terms of `on` as formulas do.
void restate_panel_terms(Spec& spec);
/// Gives each equation of an outcome with `absorb` its constant. Throws InputError for what does
/// not go with that, or with `serial`.
void add_absorbed_constants(Spec& spec);
/// Of what the model does with people and periods otherwise than its author is likely to think.
Names doubts_of_panel(const Spec& spec, const Levels& levels, bool is_pairwise);

}  // namespace covlab::systems
