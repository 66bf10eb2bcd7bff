#pragma once

#include "models/common/layout.hpp"
#include "models/heterogeneity/mixing/point_rule.hpp"
#include "parameters/row_mean.hpp"

namespace covlab {

/// The points of a mean, which are refined until it is settled. Means that share them err alike.
struct MeanPoints {
  bool is_smooth = true;  ///< with a step or a kink in the coefficients, no grid serves
  std::map<int, mixing::PointRule> by_class{};  ///< once they are chosen
};

/// The mean over the population of something that each row has at given coefficients. `of` has
/// slopes if they are wanted. With `is_linear` in the random coefficients, it needs no points.
RowValues population_mean(const CommonLayout& layout, const Table& table, const Vector& natural,
                          bool is_linear, const Population::AtCoefficients& of, MeanPoints& points);

/// The same over these deviations alone, and over `classes` unless that is null.
RowValues population_mean(const Normals& normals, const Classes* classes, const Table& table,
                          const Vector& natural, const Population::AtCoefficients& of,
                          MeanPoints& points);

}  // namespace covlab
