// Parameterizations of everything that is not a covariance matrix.
#pragma once

#include "base/text.hpp"
#include "covariance/transform.hpp"

namespace covlab {

using Fixed = std::optional<double>;

/// θ itself, or the fixed value.
std::shared_ptr<const Parameterization> unbounded(Fixed fixed);

/// exp(θ), which may go `range` times above or below `typical`.
std::shared_ptr<const Parameterization> positive(const std::string& name, Fixed fixed,
                                                 double typical, double range);

/// 1 - exp(-θ) for θ ≥ 0: a correlation from 0 to just below 1, which can reach 0 itself.
std::shared_ptr<const Parameterization> unit_interval(const std::string& name, Fixed fixed);

/// Shares that add up to 1. The free ones divide what the fixed ones leave.
std::shared_ptr<const Parameterization> shares(const Names& names, std::vector<Fixed> fixed);

/// Increasing values, any of which may be fixed.
std::shared_ptr<const Parameterization> increasing(std::vector<Fixed> fixed);

/// The coordinate of the logarithm of a positive parameter that is value number `position`.
Coordinate log_coordinate(const std::string& name, double typical, double range, int position);

/// How far a standard deviation may move from its starting value, as a factor.
inline constexpr double scale_range = 1e4;

}  // namespace covlab
