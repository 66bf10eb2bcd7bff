// Nonlinear least squares, by Ceres's Levenberg-Marquardt method.
#pragma once

#include <functional>

#include "optimise/criterion.hpp"

namespace covlab::optimise {

struct Residuals {
  Vector values;
  Matrix jacobian;  ///< a row for each residual
};

/// The x that minimises the sum of squares, or else the best that was found from `start`. The
/// search steps back from where a residual or a derivative is not finite, and ends with a step
/// that is shorter than `least_step` times x.
Vector minimise_squares(const std::function<Residuals(const Vector& x)>& residuals, Vector start,
                        double least_step = 0, Counts* counts = nullptr);

}  // namespace covlab::optimise
