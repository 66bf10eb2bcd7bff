#pragma once

#include "estimation/likelihood/standard_errors.hpp"

namespace covlab {

struct Resampled {
  SamplingVariance variance{};
  Vector lower{},
      upper{};     ///< the estimands' 2.5th and 97.5th percentiles; empty without a variance
  int failed = 0;  ///< resamples that ended neither converged nor at a boundary
};

/// Refits to people drawn with replacement, or to observations where the model names no person.
/// Each refit starts at `estimates`. The result does not depend on the number of threads.
Resampled bootstrap(const Problem& problem, const Vector& estimates,
                    const MaximumLikelihood& options, Random& random);

}  // namespace covlab
