// The scalar algebra behind each quadrature node.
#pragma once

#include "normal/gauss_legendre.hpp"
#include "normal/orthant.hpp"

namespace covlab::normal {

// Rounding can push a nearly singular matrix over the edge; these keep it on the valid side.
inline constexpr double least_variance = 1e-16;
inline constexpr double nearly_one = 1 - 1e-15;

/// The fewest nodes that hold a bivariate integral's error under 3e-10 (coarse) or 1e-15 (fine) for
/// all limits. `length` is that of its path.
constexpr int bivariate_nodes(bool fine, double length) {
  return static_cast<int>(fine ? 4.6 + 19.5 * length : 2.9 + 12 * length);
}

/// The same for the path of Plackett's identity.
constexpr int plackett_nodes(bool fine, double length) {
  const int count = static_cast<int>(fine ? 4.9 + 9 * length : 3.1 + 5.3 * length);
  return count < most_nodes ? count : most_nodes;
}

/// The distribution of the other variables given one or two.
struct Conditioning {
  /// The standardised limit is own·h[index] + first·h[i] + second·h[j].
  struct Variable {
    int index;
    double own, first, second;
  };
  std::array<Variable, most_quadrature_dimensions> variables;
  SmallCorrelation correlation;
};

/// Conditions on variables i and j, or on one when they are the same.
Conditioning condition(const SmallCorrelation& correlation, int i, int j);

SmallCorrelation without(const SmallCorrelation& correlation, int dropped);

struct Pivot {
  int index;
  double multiple_correlation;
};

/// The variable that the others predict least well.
Pivot least_dependent(const SmallCorrelation& correlation);

}  // namespace covlab::normal
