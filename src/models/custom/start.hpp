// A formula gives no hint of where its parameters lie, so the starts come from trying the
// likelihood.
#pragma once

#include "models/common/start.hpp"
#include "models/custom/layout.hpp"

namespace covlab::custom {

/// The user's values, and else the nearest to 0 that the bounds allow.
Start plain_start(const Layout& layout);

/// That, moved to where the likelihood has a value if there is any such place nearby, and with the
/// scales at the data's order of magnitude.
Start tried_start(const Layout& layout, const Likelihood& pooled);

/// As Problem::better_starts. At a symmetric start, such as equal components of a mixture, the
/// scores cannot tell the parameters apart. It is then replaced by a few in general position. A
/// mixture that is written as one formula always has such starts, around the fit of one class.
std::vector<Vector> general_starts(const std::shared_ptr<const Layout>& shared,
                                   const Problem& problem);

Vector units_at(const Likelihood& pooled, const Vector& natural);

}  // namespace covlab::custom
