#pragma once

#include "models/common/contrast.hpp"

namespace covlab {

/// The effect, averaged over those rows, as a function of the natural parameters.
Estimands::Procedure average_effect(const Expected& expected, const Effect& effect,
                                    const std::shared_ptr<const WeightedRows>& rows);

/// Its value alone, from a `simulated` expectation. A derivative of that needs long steps, and
/// `smooth`, an expectation of like shape, tells how long they may be.
Estimands::Procedure simulated_effect(const Expected& simulated, const Expected& smooth,
                                      const Effect& effect,
                                      const std::shared_ptr<const WeightedRows>& rows);

}  // namespace covlab
