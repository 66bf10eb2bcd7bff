#pragma once

#include <vector>

#include "models/problem.hpp"
#include "models/system/observed.hpp"

namespace covlab::systems {

/// As Problem::better_starts. A nonlinear mean of a continuous outcome gets its least-squares fit,
/// any other nonlinear formula a few points where the data can speak of all its parameters, and the
/// errors what their family finds by looking at several outcomes together.
std::vector<Vector> better_starts(const Layout& layout, const Problem& problem,
                                  const std::vector<Observed>& observed);

}  // namespace covlab::systems
