#pragma once

#include "estimation/method.hpp"
#include "report/tables/grid.hpp"

namespace covlab {

/// Of its intervals.
double level_of(const Fit& fit);

/// Five decimals, or five digits where that would hide or crowd the number.
std::string readable(double value);

/// The coefficients, with z, p and the interval.
Grid coefficient_grid(const Fit& fit);

/// One fit as R or Stata would print it: the sample, the coefficients and the criteria.
std::string fit_as_text(const Fit& fit, const Method& method);
/// The coefficients, with z, p and the interval, as CSV.
std::string coefficients_as_csv(const Fit& fit);

/// The fit with another level for its intervals. Throws InputError where those do not follow from
/// the standard errors.
Fit at_level(Fit fit, double level);

}  // namespace covlab
