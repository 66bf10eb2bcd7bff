// Limits of one parameter. Within them it has a size, which rises from 0 to infinity: its distance
// from a lower limit, the reciprocal of that from an upper one, or the ratio of the two distances.
#pragma once

#include <algorithm>
#include <cmath>

#include "linalg/matrix.hpp"

namespace covlab {

struct Bounds {
  double low = -infinity;
  double high = infinity;

  [[nodiscard]] bool has_low() const { return low > -infinity; }
  [[nodiscard]] bool has_high() const { return high < infinity; }
  [[nodiscard]] bool any() const { return has_low() || has_high(); }
  [[nodiscard]] bool surround(double x) const { return x > low && x < high; }
  [[nodiscard]] bool admit(double x) const { return x >= low && x <= high; }

  [[nodiscard]] double size(double x) const {
    return (has_low() ? x - low : 1) / (has_high() ? high - x : 1);
  }

  template <typename Real>
  [[nodiscard]] Real at_size(const Real& size) const {
    if (!has_high()) return low + size;
    return has_low() ? low + (high - low) * size / (1.0 + size) : high - 1.0 / size;
  }

  /// How far x moves in an e-fold of its size.
  [[nodiscard]] double unit(double x) const {
    return has_high() ? 1 / (1 / (x - low) + 1 / (high - x)) : x - low;
  }

  /// About x + change, but by no more than an e-fold of its size.
  [[nodiscard]] double moved(double x, double change) const {
    return any() ? at_size(size(x) * std::exp(std::clamp(change / unit(x), -1.0, 1.0)))
                 : x + change;
  }

  /// The value nearest 0 that is well inside.
  [[nodiscard]] double neutral() const {
    const double margin = std::min(1.0, (high - low) / 2);
    return std::max(low + margin, std::min(0.0, high - margin));
  }
};

}  // namespace covlab
