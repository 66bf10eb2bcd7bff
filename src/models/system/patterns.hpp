// Classes of rows that are alike in what is observed, available and chosen.
#pragma once

#include "models/system/observed.hpp"

namespace covlab::systems {

/// For each row, a number for what one outcome adds to the pattern; 0 where it is not observed.
std::vector<int> states_of(const Outcome& outcome, const Observed& observed);

/// Splits the classes in `keys` by `states`, and numbers them from 0 in order of first appearance.
void refine(std::vector<int>& keys, const std::vector<int>& states);

}  // namespace covlab::systems
