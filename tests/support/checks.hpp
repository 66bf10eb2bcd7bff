#pragma once

#include <gmock/gmock.h>

#include <functional>

#include "base/matrix.hpp"
#include "covlab/error.hpp"

namespace covlab::testing {

/// Compares a Jacobian with central differences, entry by entry.
inline void expect_jacobian(const std::function<Vector(const Vector&)>& function, const Vector& at,
                            const Matrix& jacobian, double tolerance = 1e-6, double step = 1e-5) {
  ASSERT_EQ(jacobian.cols(), at.size());
  for (Index k = 0; k < at.size(); ++k) {
    Vector moved = at;
    moved[k] = at[k] + step;
    const Vector above = function(moved);
    moved[k] = at[k] - step;
    const Vector below = function(moved);
    ASSERT_EQ(jacobian.rows(), above.size());
    for (Index i = 0; i < above.size(); ++i) {
      const double slope = (above[i] - below[i]) / (2 * step);
      ASSERT_NEAR(jacobian(i, k), slope, tolerance * (1 + std::abs(slope)))
          << "value " << i << " by " << k;
    }
  }
}

/// The message of the InputError that `action` throws.
inline std::string complaint(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "no InputError was thrown";
}

}  // namespace covlab::testing
