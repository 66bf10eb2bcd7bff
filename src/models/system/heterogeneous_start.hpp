#pragma once

#include "models/system/start.hpp"

namespace covlab::systems {

/// For each coefficient, the change that moves the latent values by about the standard deviation of
/// their errors; 1 where that says nothing.
Vector coefficient_units(const Layout& layout, const Table& table,
                         const std::vector<Observed>& observed, const Vector& natural);

/// Completes a start that has the values of the pooled model.
void start_heterogeneity(const Layout& layout, const UnitsOf& units_of, Start& start);

}  // namespace covlab::systems
