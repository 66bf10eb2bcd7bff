#pragma once

#include "estimation/ml/standard_errors.hpp"

namespace covlab {

struct Resampled {
  Matrix draws{};  ///< a row for each resample and a column for each estimand; may be empty
  std::string problem{};
  int failed = 0;  ///< resamples that ended neither converged nor at a boundary
};

/// Refits to people drawn with replacement, or to observations where the model names no person.
/// Each refit starts at `estimates`. The result does not depend on the number of threads.
Resampled bootstrap(const Problem& problem, const Vector& estimates,
                    const MaximumLikelihood& options, Random& random);

}  // namespace covlab
