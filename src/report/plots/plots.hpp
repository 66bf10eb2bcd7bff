// The plots of one design.
#pragma once

#include "report/plots/figure.hpp"
#include "study/measures/performance.hpp"

namespace covlab {

/// One measure of every parameter and method, with 95% Monte Carlo intervals.
Figure interval_plot(const Results& results, const Summary& summary, int design, Measure measure);
/// The density of each method's estimates.
Figure distribution_plot(const Results& results, const Summary& summary, int design);
/// One method's confidence intervals, ranked by how far they are from covering the truth.
Figure zip_plot(const Results& results, const Summary& summary, int design, int method);
/// Each test's rejection rate against its level (Davidson and MacKinnon 1998).
Figure p_value_plot(const Results& results, const Summary& summary, int design);

// What these share with the plots across designs.

std::string title_of(const Results& results, Measure measure);
double ideal_of(const Results& results, Measure measure);
Names free_parameters(const DesignSummary& design);

}  // namespace covlab
