// Rows of totals and means, which people put under their data.
#pragma once

#include <string_view>

#include "covlab/table.hpp"

namespace covlab {

/// No more rows than this, at the end, are looked at.
inline constexpr std::size_t most_summary_rows = 3;

/// "Total", "Mean" and the like, in several languages.
bool is_summary_label(std::string_view text);

/// Whether the row sums up those above it. With a label that says so, one column that has their sum
/// or their mean is enough. Without, every number must be one of those, and one a sum that could
/// hardly be chance.
bool sums_up(const Table& table, std::size_t row, bool has_label);

}  // namespace covlab
