// A log-likelihood in which each row depends on the parameters only through one linear index, as in
// a generalised linear model.
#pragma once

#include <functional>

#include "linalg/matrix.hpp"

namespace covlab {

struct SingleIndex {
  /// The index is offset + design·natural.
  Vector offset;
  Matrix design;
  /// Two columns: each row's log-likelihood at its index, and the slope of that.
  std::function<Matrix(const Vector& index)> at;
};

}  // namespace covlab
