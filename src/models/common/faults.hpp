#pragma once

#include "models/common/layout.hpp"

namespace covlab {

/// Which formula has no value, and in which row, when everyone has these coefficients. It is empty
/// if there is none.
using FaultAt = std::function<std::string(const Vector& natural)>;

/// The same for anyone in the population: in each class, and with each random coefficient ever
/// further from its mean.
std::string fault_in_population(const CommonLayout& layout, const Vector& natural,
                                const FaultAt& fault_at);

}  // namespace covlab
