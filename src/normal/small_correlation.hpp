// The scalar algebra behind each quadrature node.
#pragma once

#include <algorithm>

#include "normal/gauss_legendre.hpp"
#include "normal/orthant.hpp"

namespace covlab::normal {

// Rounding can push a nearly singular matrix over the edge; these keep it on the valid side.
inline constexpr double least_variance = 1e-16;
inline constexpr double nearly_one = 1 - 1e-15;

/// The decimals that each of a rule's integrals gets right, at the worst limits. One in five or six
/// dimensions is a sum of very many, whose weights are small and whose errors mostly cancel, so
/// those need fewer.
constexpr double digits_of(Precision precision, int dimensions) {
  constexpr std::array few{5.2, 9.5, 12.3, 15.0};
  constexpr std::array many{4.2, 7.6, 10.5, 13.5};
  return (dimensions < 5 ? few : many)[static_cast<int>(precision)];
}

/// Beyond these the shorter polynomials for exp and Φ are not enough.
inline constexpr double most_coarse_digits = 10.5;

/// The fewest nodes that give a bivariate integral so many digits. `length` is that of its path.
constexpr int bivariate_nodes(double digits, double length) {
  const double more = (digits - 9.5) / 5.5;
  return std::max(1, static_cast<int>(2.9 + 1.7 * more + (12 + 7.5 * more) * length));
}

/// The same for the path of Plackett's identity.
constexpr int plackett_nodes(double digits, double length) {
  const double more = (digits - 9.5) / 5.5;
  return std::clamp(static_cast<int>(3.1 + 1.8 * more + (5.3 + 3.7 * more) * length), 1,
                    most_nodes);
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
