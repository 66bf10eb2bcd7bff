// Plots across designs. The axis is a quantity that varies, with a panel for each value of the
// others. A larger grid gets a nested-loop plot (Rücker and Schwarzer 2014).
#pragma once

#include "report/plots/figure.hpp"
#include "study/measures/performance.hpp"

namespace covlab {

Figure across_designs_plot(const Results& results, const Summary& summary, Measure measure);
/// Each test's rejection rate.
Figure power_plot(const Results& results, const Summary& summary, double level);

}  // namespace covlab
