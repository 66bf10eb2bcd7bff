#pragma once

#include "models/system/events.hpp"

namespace covlab::systems {

/// The mean over the population of something that each row has at given coefficients. `of` has
/// slopes if they are wanted. With `is_linear` in the random coefficients, it needs no points.
RowValues population_mean(const Layout& layout, const Table& table, const Vector& natural,
                          bool is_linear,
                          const std::function<RowValues(const Vector& natural)>& of);

}  // namespace covlab::systems
