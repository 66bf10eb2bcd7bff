#pragma once

#include <optional>

#include "linalg/matrix.hpp"

namespace covlab {

/// A direction d with Ad ≥ 0 and Ad ≠ 0, if there is one. The rows of A have length 1 or 0.
std::optional<Vector> direction_raising(const Matrix& rows);

}  // namespace covlab
