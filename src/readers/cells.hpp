// From rows of cells, whatever file they came from, to a table.
#pragma once

#include <cmath>
#include <functional>
#include <span>
#include <string_view>

#include "covlab/fit.hpp"
#include "readers/reader.hpp"

namespace covlab {

/// Text as it was written, or a number that the file stores as one.
struct FileCell {
  std::string_view text{};
  double number = missing;

  [[nodiscard]] bool is_stored() const { return !std::isnan(number); }
  [[nodiscard]] bool empty() const { return text.empty() && !is_stored(); }
  /// Stored, or written with either decimal mark.
  [[nodiscard]] bool is_number() const;
  [[nodiscard]] std::string spelling() const {
    return is_stored() ? exact_text(number) : std::string(text);
  }
};

using Row = std::span<const FileCell>;
/// Receives a row, which lasts only for the call, and its line; returns false to stop.
using RowVisitor = std::function<bool(Row cells, std::size_t line)>;
/// Visits a file's rows from the top, as often as it is called.
using RowSource = std::function<void(const RowVisitor&)>;

struct Header {
  std::size_t line = 0;
  Names names{};
  std::size_t width = 0;          ///< of a row, with any empty cells after the last name
  bool row_names = false;         ///< the rows have one more cell than the header, as R writes them
  bool is_comment = false;        ///< it begins with #, as numpy writes it
  std::size_t rows_that_fit = 0;  ///< among the first few; it tells good delimiters from bad ones
};

/// Passes over titles above the column names, unless the options say where those are.
Header find_header(const RowSource& rows, const ReadOptions& options);

/// The line of the last row that is no data. Survey tools put the questions under the names. Throws
/// InputError where that seems so, but is not certain.
std::size_t last_header_line(const RowSource& rows, const Header& header, const std::string& source,
                             const ReadOptions& options);

/// The positions among `names` of those that the caller uses, which may be in another letter case.
std::vector<std::size_t> positions_of(const Names& wanted, const Names& names);

struct CellFile {
  RowSource rows;
  Header header;
  std::string source;
  bool point_is_usual = true;  ///< the format leaves no doubt about a cell such as 1.234
  bool has_margins = true;     ///< people can write notes and totals around the data
  std::size_t most_rows = 0;   ///< where that is known, so that columns need not grow
  /// The positions of the columns that the file stores as strings. Without margins they have no
  /// word for a missing value.
  std::vector<std::size_t> strings{};
};

Table build_table(const CellFile& file, const ReadOptions& options);

}  // namespace covlab
