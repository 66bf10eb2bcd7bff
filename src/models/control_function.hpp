// Heckman's (1979) correction, for an outcome that selects or explains a continuous one (Greene
// 1981; Chiburis and Lokshin 2007). A first step gives the limits of its standard normal error u in
// each row, and so u's mean λ and variance v there. The second regresses on λ too:
//
//   y = x'β + cλ + r        σ² = mean r² + c² mean(1 - v)        ρ = c/σ
//
// Where the first outcome is continuous, λ is its residual and this is two-stage least squares.
#pragma once

#include "linalg/matrix.hpp"

namespace covlab {

/// The limits of u in each row, with a row of derivatives by the natural parameters for each.
struct ErrorLimits {
  Vector lower, upper;
  Matrix lower_slopes, upper_slopes;  ///< they have no columns unless they were asked for
};

/// u's cumulants in each row, and the derivatives of the first two by the natural parameters.
struct Control {
  Vector mean, variance, third, fourth;
  Matrix mean_slopes, variance_slopes;
};

Control control_of(const ErrorLimits& limits, const std::vector<int>& rows);

/// σ², for one or more controls: each has its c, and a column of 1 - v in `explained`.
double corrected_variance(const Vector& residuals, const Vector& weights, const Vector& c,
                          const Matrix& explained);

}  // namespace covlab
