#pragma once

#include <span>

#include "covlab/random.hpp"

namespace covlab {

/// The shape of a simulation's errors. Every choice has mean 0 and an identity covariance, so the
/// true values keep their meaning when the shape is wrong.
struct ErrorShape {
  enum class Kind { normal, student_t, skew_normal };
  Kind kind = Kind::normal;
  double df = 0;     ///< above 2; the elements of one draw share their χ² divisor
  double shape = 0;  ///< Azzalini's α; the elements of one draw are independent

  void draw(Random& random, std::span<double> errors) const;
};

}  // namespace covlab
