// What a system reports besides its natural parameters.
#pragma once

#include "models/common/reported.hpp"
#include "models/system/layout.hpp"

namespace covlab::systems {

/// Without `rows`, the averages have no value. A true effect is under the `errors` that are drawn.
Estimands estimands_of(const std::shared_ptr<const Layout>& layout,
                       const std::shared_ptr<const WeightedRows>& rows,
                       const ErrorShape& errors = {}, const Simulation& simulation = {});

/// A simulated factor's first level is the base of its true coefficients. Where the rows lack it,
/// this stops listing the parameters that then mean something else, and says so.
Names unlist_rebased(const Layout& layout, const Table& table, Estimands& estimands);

}  // namespace covlab::systems
