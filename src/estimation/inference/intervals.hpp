// Intervals and tail probabilities, from the normal distribution and its kin.
#pragma once

#include <string>

#include "covlab/fit.hpp"

namespace covlab {

struct Interval {
  double lower = missing;
  double upper = missing;
};

/// The half width of a two-sided interval, in standard errors. A missing `df` is infinite.
double critical_value(double level, double df = missing);

/// The estimator's own limits; or else a t interval, if it has degrees of freedom, or a normal one.
Interval interval_of(const Estimate& estimate, double level);

/// A numerator and a denominator that are jointly normal.
struct Ratio {
  double top, bottom, top_variance, covariance, bottom_variance;
};

/// The values r at which top - r·bottom is within `critical` standard errors of 0 (Fieller 1954).
/// Where bottom itself is, those make no finite interval, and both limits are infinite.
Interval fieller_interval(const Ratio& ratio, double critical);

/// P(X > statistic) for X χ² with `df`; or, with `residual_df`, for X/df with the F distribution.
double upper_tail(double statistic, double df, double residual_df = missing);

/// "95%" for 0.95.
std::string percent_text(double share);

}  // namespace covlab
