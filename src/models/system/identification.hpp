#pragma once

#include "models/system/design.hpp"
#include "models/system/start.hpp"

namespace covlab::systems {

/// Throws InputError, naming the cause, when the sample cannot identify a free parameter: an
/// outcome or level that never occurs, an outcome that does not vary, two outcomes never seen
/// together, a constant in an ordinal outcome, a term common to all alternatives, or collinear
/// columns.
void require_identified(const Layout& layout, const Table& table,
                        const std::vector<Observed>& observed,
                        const std::vector<Residuals>& residuals, const Collinear& collinear);

/// The part of that which is about collinear columns.
[[noreturn]] void reject_collinear(const Layout& layout, const Table& table,
                                   const Collinear& collinear);

/// As FaultAt.
std::string first_fault(const Layout& layout, const Table& table,
                        const std::vector<Observed>& observed, const Vector& natural);

}  // namespace covlab::systems
