// Writing CSV.
#pragma once

#include "base/text.hpp"
#include "covlab/table.hpp"

namespace covlab {

/// `text` as one cell. What a spreadsheet would run as a formula gets a leading apostrophe, which
/// the reader removes.
std::string csv_cell(std::string_view text);
/// A cell without that apostrophe.
std::string_view unguarded(std::string_view cell);
/// The cells, each through csv_cell(), and a line end.
std::string csv_line(const Names& cells);
std::string to_csv(const Table& table);

}  // namespace covlab
