// From rows of text cells, whatever file they came from, to a table.
#pragma once

#include <functional>

#include "data/reader.hpp"

namespace covlab {

/// Receives a row that has some content, and its line; returns false to stop.
using RowVisitor = std::function<bool(const Names& cells, std::size_t line)>;
/// Visits a file's rows from the top, as often as it is called.
using RowSource = std::function<void(const RowVisitor&)>;

struct Header {
  std::size_t line = 0;
  Names names{};
  bool row_names = false;         ///< the rows have one more cell than the header, as R writes them
  std::size_t rows_that_fit = 0;  ///< among the first few; it tells good delimiters from bad ones
};

/// Passes over titles above the column names, unless `line` says where those are.
Header find_header(const RowSource& rows, std::size_t line);

/// A column is numeric when every cell that is not missing is a number under one decimal mark.
/// `point_is_usual` says that the format leaves no doubt about a cell such as 1.234.
Table build_table(const RowSource& rows, const Header& header, bool point_is_usual,
                  const std::string& source, const ReadOptions& options);

/// Adds a text column. Labels that differ only in letter case are merged, kept or left in doubt.
void add_text_column(Table& table, Column column, const ReadOptions& options);

}  // namespace covlab
