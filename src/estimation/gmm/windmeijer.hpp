// Windmeijer's (2005) errors of two-step GMM, which allow for the weighting being estimated. With D
// the slopes of the second step's estimates by the first's, they are V₂ + DV₂ + V₂D' + DV₁D'.
#pragma once

#include "models/moments.hpp"
#include "sample/sampling_design.hpp"

namespace covlab::gmm {

/// One step's estimates, whose error is -Kg.
struct Step {
  Vector natural;
  Matrix factor;    ///< F, where the weighting is FF'
  Matrix response;  ///< K
};

Matrix windmeijer_variance(const Moments& moments, const Groups& units, const Step& first,
                           const Step& second);

}  // namespace covlab::gmm
