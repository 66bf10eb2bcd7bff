// A table's entries, laid out by the dimensions of its rows and columns.
#pragma once

#include "report/tables/grid.hpp"
#include "report/tables/table_entries.hpp"

namespace covlab {

/// A dimension that the table does not place, but that tells its entries apart, joins the rows.
/// Without entries, the grid has no rows at all.
Grid pivot_of(const Results& results, const Summary& summary, const TableSpec& table);

/// Those of the varied keys that it takes to tell these designs apart, beyond the keys `known`.
Names telling_keys(const Manifest& manifest, const std::vector<int>& designs,
                   const Names& known = {});

}  // namespace covlab
