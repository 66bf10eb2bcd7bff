#pragma once

#include "models/common/layout.hpp"

namespace covlab {

/// A number for each row, and where they were asked for its derivatives by the natural parameters.
struct RowValues {
  Vector values{};
  Matrix slopes{};
};

/// The mean over the population of something that each row has at given coefficients. `of` has
/// slopes if they are wanted. With `is_linear` in the random coefficients, it needs no points. With
/// a step or a kink in them it needs many.
RowValues population_mean(const CommonLayout& layout, const Table& table, const Vector& natural,
                          bool is_linear, const std::function<RowValues(const Vector& natural)>& of,
                          bool is_smooth = true);

}  // namespace covlab
