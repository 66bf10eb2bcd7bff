// Functions of a fit's estimates, with errors and intervals that need only their covariance.
#pragma once

#include <cstdint>
#include <functional>

#include "covlab/fit.hpp"
#include "formula/definitions.hpp"
#include "linalg/matrix.hpp"

namespace covlab {

struct IntervalOptions {
  enum class Method { delta, krinsky_robb, fieller };
  static inline const Names names{"delta", "krinsky_robb", "fieller"};

  Method method = Method::delta;
  double level = 0.95;
  int draws = 0;  ///< of Krinsky and Robb
  std::uint64_t seed = 1;
};

/// In standard errors. It is long, so that the error of a numerical integral hardly shows.
inline constexpr double prediction_step = 0.02;

/// Several numbers that depend on some of a fit's estimates.
struct FunctionOfFit {
  Names names;
  std::vector<int> inputs;  ///< positions in the fit
  /// It takes a value for each input. What cannot be computed there is missing.
  std::function<Vector(const Vector&)> at;
  double step = 1e-4;  ///< of its differences, in standard errors
};

/// The function at the estimates, as a fit whose message says what lacks an interval and why.
/// In place of Fieller's method it takes the delta method.
Fit estimates_of(const FunctionOfFit& function, const Fit& fit, const IntervalOptions& options);

/// The same for formulas of the fit's parameters. Throws InputError for any other name, and under
/// Fieller's method for a formula that is no ratio.
Fit estimates_of(const Definitions& formulas, const Fit& fit, const IntervalOptions& options);

/// Standard errors by the delta method, for a function of too many values to have their covariance.
/// Throws InputError if the fit has no error for an input.
Vector errors_of(const FunctionOfFit& function, const Fit& fit);

/// The positions of the parameters that a formula names, in the order of its names.
std::vector<int> positions_in(const Fit& fit, const Formula& formula);

}  // namespace covlab
