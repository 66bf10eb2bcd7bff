// The columns of a file as they were read, which is also a paper's table of descriptive statistics.
#pragma once

#include "covlab/table.hpp"
#include "report/tables/grid.hpp"

namespace covlab {

/// A row for each column, and under it one for each of its levels, if it has few. `ids` are only
/// counted.
Grid descriptives(const Table& table, const Names& ids);

}  // namespace covlab
