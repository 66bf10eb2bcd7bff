// Where a design's columns may be recentred, and the start in the new coefficients.
#pragma once

#include "models/system/start.hpp"

namespace covlab::systems {

/// Nothing unless the model stays the same. A random coefficient can pass a part of itself only to
/// another of its group, and only if their covariance is free. The result then has those groups.
std::optional<Centring> allowed_centring(const Layout& layout, Centring centring);

/// In the layout's own coefficients. A covariance that the user did not start begins without
/// correlations there, and not in the user's.
Start recentred_start(const Layout& layout, const Sample& sample,
                      const std::vector<Observed>& observed, Start start);

}  // namespace covlab::systems
