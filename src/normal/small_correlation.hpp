// The scalar algebra behind each quadrature node.
#pragma once

#include "normal/orthant.hpp"

namespace covlab::normal {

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
