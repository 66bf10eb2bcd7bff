// The integral over the real line of a smooth function with one peak, in logs.
#pragma once

#include <functional>

#include "linalg/matrix.hpp"

namespace covlab::logit {

inline constexpr Index peak_batch = 32;

/// For `peak_batch` points it fills a row each: the log of the integrand in column 0, and in the
/// other columns the derivatives of that log by any parameters.
using LogIntegrand = std::function<void(const double* points, Matrix& rows)>;

/// The log of the integral, then its derivatives by those `parameters`. `low` and `high` are a
/// guess at where the mass lies. The trapezoid rule's step is halved until the relative error is
/// about 1e-9, or far less with `fine`.
Vector integrate_peak(const LogIntegrand& integrand, Index parameters, double low, double high,
                      bool fine);

}  // namespace covlab::logit
