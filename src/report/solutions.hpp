// What `study.solve` has found, as a table, a CSV file and a figure.
#pragma once

#include "report/plots/figure.hpp"
#include "report/tables/grid.hpp"
#include "study/store/results.hpp"

namespace covlab {

/// It has no rows unless the study has a target. Adds a warning for each curve that misses that.
Grid solutions_table(const Results& results, Names& warnings);

/// These need a target.
std::string solutions_csv(const Results& results);
Figure solutions_plot(const Results& results);

}  // namespace covlab
