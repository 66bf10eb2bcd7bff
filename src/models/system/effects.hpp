#pragma once

#include "models/system/layout.hpp"

namespace covlab::systems {

/// Throws InputError for what is wrong with an effect whatever the data.
void validate(const Spec& spec, const Effect& effect);

/// The effect, averaged over those rows, as a function of the natural parameters. Throws InputError
/// when the rows lack its column or its values.
Estimands::Procedure average_effect(const Layout& layout, const Effect& effect,
                                    const std::shared_ptr<const WeightedRows>& rows);

}  // namespace covlab::systems
