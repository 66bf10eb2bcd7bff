#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "covlab/fit.hpp"

namespace covlab {

/// The normal quantile of a two-sided 95% interval.
inline constexpr double z_95 = 1.959963984540054;

/// Of intervals, unless the user sets another.
inline constexpr double usual_level = 0.95;

/// The quantile of sorted values, by linear interpolation.
inline double quantile_of(const std::vector<double>& sorted, double probability) {
  if (sorted.empty()) return missing;
  const double position = probability * (static_cast<double>(sorted.size()) - 1);
  const auto below = static_cast<std::size_t>(position);
  return std::lerp(sorted[below], sorted[std::min(below + 1, sorted.size() - 1)],
                   position - std::floor(position));
}

/// Sets the limits that leave equal tails of the draws outside. They must all be finite.
inline void set_percentiles(std::vector<double> draws, double level, Estimate& estimate) {
  std::sort(draws.begin(), draws.end());
  estimate.lower = quantile_of(draws, (1 - level) / 2);
  estimate.upper = quantile_of(draws, (1 + level) / 2);
}

}  // namespace covlab
