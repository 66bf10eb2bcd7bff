#pragma once

#include "base/files.hpp"
#include "base/text.hpp"
#include "covlab/table.hpp"

namespace covlab {

/// Reads delimited text with a header. A column is numeric when every cell that is not missing is
/// a number. `source` names the text in messages.
Table parse_csv(std::string_view text, const std::string& source);

/// Reads a data file; "-" is standard input.
Table read_table(const Path& path);

/// `text` as one cell. What a spreadsheet would run as a formula gets a leading apostrophe, which
/// parse_csv() removes.
std::string csv_cell(std::string_view text);
/// The cells, each through csv_cell(), and a line end.
std::string csv_line(const Names& cells);
std::string to_csv(const Table& table);

}  // namespace covlab
