#pragma once

#include "estimation/method.hpp"

namespace covlab {

/// One fit as R or Stata would print it: the sample, the coefficients and the criteria.
std::string fit_as_text(const Fit& fit, const Method& method);
/// The coefficients, with z, p and the interval, as CSV.
std::string coefficients_as_csv(const Fit& fit);

/// The fit with another level for its intervals. Throws InputError where those do not follow from
/// the standard errors.
Fit at_level(Fit fit, double level);

}  // namespace covlab
