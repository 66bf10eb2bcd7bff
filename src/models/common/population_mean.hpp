#pragma once

#include "models/common/layout.hpp"
#include "parameters/row_mean.hpp"

namespace covlab {

/// The mean over the population of something that each row has at given coefficients. `of` has
/// slopes if they are wanted. With `is_linear` in the random coefficients, it needs no points. With
/// a step or a kink in them it needs many.
RowValues population_mean(const CommonLayout& layout, const Table& table, const Vector& natural,
                          bool is_linear, const std::function<RowValues(const Vector& natural)>& of,
                          bool is_smooth = true);

/// The same over these deviations alone, and over `classes` unless that is null.
RowValues population_mean(const Normals& normals, const Classes* classes, const Table& table,
                          const Vector& natural,
                          const std::function<RowValues(const Vector& natural)>& of,
                          bool is_smooth);

}  // namespace covlab
