#pragma once

#include "estimation/likelihood/maximise.hpp"

namespace covlab {

struct SamplingVariance {
  Matrix natural{};          ///< of the natural parameters, by the delta method; empty if unknown
  double penalty = missing;  ///< tr(H⁻¹J), the effective number of parameters, for a sandwich
  std::string problem{};     ///< why there is none
  bool is_saddle = false;    ///< the curvature shows that this is no maximum
};

/// Coordinates at a limit or diverging count as fixed.
SamplingVariance sampling_variance(Objective& objective, const Maximum& maximum,
                                   const MaximumLikelihood& options);

}  // namespace covlab
