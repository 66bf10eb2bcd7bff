#pragma once

#include "models/heterogeneity/mixing/cohort.hpp"

namespace covlab::mixing {

struct ModeSearch {
  /// For each deviation, a change that is large. Differences span a small share of it.
  Vector units;
  /// Only this share of the rows' curvature counts, which widens a proposal toward the population.
  double share = 1;
  /// An earlier search's result, at which this one begins; or else null.
  const Proposals* earlier = nullptr;
};

/// Sets each member's proposal to the normal distribution that has the mode and the curvature of
/// their integrand (Liu and Pierce 1994). The cohort has one copy of each member, and `proposals`
/// are anchored at the given parameters. False where the likelihood has no value.
bool find_modes(const Cohort& cohort, const Given& given, const ModeSearch& search,
                Proposals& proposals);

}  // namespace covlab::mixing
