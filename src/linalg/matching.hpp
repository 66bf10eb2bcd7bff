#pragma once

#include "linalg/matrix.hpp"

namespace covlab {

/// A column for each row of a square matrix, all different, that makes the sum of the costs least.
/// Unless all the costs are finite, each row keeps its own column.
std::vector<int> cheapest_matching(const Matrix& costs);

}  // namespace covlab
