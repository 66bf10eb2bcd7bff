#pragma once

#include "report/figure.hpp"
#include "study/performance.hpp"

namespace covlab {

/// One measure of every parameter and method, with 95% Monte Carlo intervals.
Figure interval_plot(const Results& results, const Summary& summary, int design, Measure measure);
/// The density of each method's estimates.
Figure distribution_plot(const Results& results, const Summary& summary, int design);
/// One method's confidence intervals, ranked by how far they are from covering the truth.
Figure zip_plot(const Results& results, const Summary& summary, int design, int method);
/// One measure against the design.
Figure across_designs_plot(const Results& results, const Summary& summary, Measure measure);

}  // namespace covlab
