// A run folder's CSV files. Columns are only ever added, and numbers read back exactly.
#pragma once

#include "study/measures/performance.hpp"

namespace covlab {

/// estimates.csv, fits.csv and, where fits have paths, paths.csv.
void write_raw_files(const Path& folder, const Results& results);
/// summary.csv, methods.csv, designs.csv, differences.csv and table.csv; and where there are any,
/// tests.csv, criteria.csv, statistics.csv and structures.csv.
void write_summary_files(const Path& folder, const Results& results, const Summary& summary);

}  // namespace covlab
