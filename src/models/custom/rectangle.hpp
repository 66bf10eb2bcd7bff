#pragma once

#include "formula/routine.hpp"

namespace covlab::custom {

/// The log probability of a rectangle for standard normal variables. Its arguments are the lower
/// and the upper limit of each, and then the correlations in the order of pair_index(). `closed` of
/// the variables have both limits. An empty rectangle gives minus infinity.
std::shared_ptr<const Routine> rectangle_routine(int size, int closed);

}  // namespace covlab::custom
