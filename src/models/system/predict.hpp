#pragma once

#include "models/system/spec.hpp"

namespace covlab::systems {

/// For each row, the probability of each level of each discrete outcome and the mean of each
/// continuous one; or, with `options.joint`, the probability of each combination of levels.
/// Outcomes that select or explain another are summed over when they have levels; a continuous or
/// count one is taken from the data, and conditioned on. Under random coefficients each row is a
/// new person.
Table predict(const std::shared_ptr<const Spec>& spec, const Table& data,
              const PredictOptions& options);

}  // namespace covlab::systems
