#pragma once

#include "covlab/table.hpp"

namespace covlab {

/// The rows of one table after another's. Each has the columns of the first.
Table stacked(const std::vector<Table>& tables);

}  // namespace covlab
