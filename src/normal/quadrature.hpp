#pragma once

#include "normal/orthant.hpp"
#include "normal/rectangles.hpp"

namespace covlab::normal {

/// Rectangle probabilities in up to `most_quadrature_dimensions`, by deterministic rules.
/// A row is computed again by a finer rule whenever the absolute error of the last one would be
/// more than a millionth of its probability; the last resort works in logs. `first` is the rule
/// to begin with.
void integrate_by_quadrature(const Rectangles& rectangles, LogProbabilities& out,
                             Precision first = Precision::coarse);

}  // namespace covlab::normal
