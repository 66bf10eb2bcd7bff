// Parameterizations of everything that is not a covariance matrix.
#pragma once

#include "base/text.hpp"
#include "parameterization/bounds.hpp"
#include "parameterization/transform.hpp"

namespace covlab {

using Fixed = std::optional<double>;

/// θ itself, or the fixed value.
std::shared_ptr<const Parameterization> unbounded(Fixed fixed);

/// exp(θ), within `range`.
std::shared_ptr<const Parameterization> positive(std::pair<double, double> range);

/// The value whose size is exp(θ), within `sizes`.
std::shared_ptr<const Parameterization> bounded(Bounds bounds, std::pair<double, double> sizes);

/// 1 - exp(-θ) for θ ≥ 0: a correlation from 0 to just below 1, which can reach 0 itself.
std::shared_ptr<const Parameterization> unit_interval();

/// tanh(θ): a correlation by itself.
std::shared_ptr<const Parameterization> lone_correlation();

/// Shares that add up to 1. The free ones divide what the fixed ones leave.
std::shared_ptr<const Parameterization> shares(std::vector<Fixed> fixed);

/// Increasing values, any of which may be fixed.
std::shared_ptr<const Parameterization> increasing(std::vector<Fixed> fixed);

/// The coordinate of the logarithm of a standard deviation.
Coordinate log_scale(double typical);

/// How far θ lets a standard deviation move from its starting value, as a factor.
inline constexpr double scale_range = 1e4;

}  // namespace covlab
