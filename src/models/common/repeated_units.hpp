#pragma once

#include "models/likelihood.hpp"

namespace covlab {

/// The likelihood of a sample, from that of its distinct units. `of_each` is as DistinctUnits has
/// it.
std::shared_ptr<const Likelihood> with_repeated_units(std::shared_ptr<const Likelihood> of_distinct,
                                                      std::vector<int> of_each);

}  // namespace covlab
