#pragma once

#include "models/common/effects.hpp"
#include "models/system/layout.hpp"

namespace covlab::systems {

/// Throws InputError for what is wrong with an effect whatever the data.
void validate(const Spec& spec, const Effect& effect);

/// Throws InputError for an effect that the model cannot have.
Expected expected_for(const Layout& layout, const Effect& effect);

/// The same under errors of any shape, as the mean over simulated copies of each row.
Expected simulated_for(const Layout& layout, const ErrorShape& errors, const Simulation& simulation,
                       const Effect& effect);

/// On each effect whose `where` names an outcome that may share something unobserved with others.
Names remarks_on_effects(const Layout& layout);

}  // namespace covlab::systems
