// Rectangle probabilities a variable at a time: the separation of variables of Genz (1992), which
// econometrics knows as GHK. It works in logs, so its error is relative.
#pragma once

#include <cstdint>

#include "normal/plan.hpp"
#include "normal/point_set.hpp"

namespace covlab::normal {

/// Fills one row of `out`, which must be clear. `shift` seeds a digital shift of the points; 0
/// leaves them as they are.
void integrate_sequentially(const Rectangles& rectangles, Index row, const Plan& plan,
                            const PointSet& points, std::uint64_t shift, LogProbabilities& out);

/// The same with a fresh plan and a rule fine enough for a rectangle far in the tail.
void integrate_in_logs(const Rectangles& rectangles, Index row, LogProbabilities& out);

}  // namespace covlab::normal
