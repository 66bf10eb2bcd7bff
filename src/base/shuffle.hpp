#pragma once

#include <vector>

#include "covlab/random.hpp"

namespace covlab {

/// By Fisher and Yates, with the same draws under every standard library.
void shuffle(std::vector<int>& items, Random& random);

}  // namespace covlab
