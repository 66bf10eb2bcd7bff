// The one kind of table for people, and the forms that it is printed in. Each form escapes what it
// has to. latex.hpp has one more.
#pragma once

#include <memory>

#include "base/text.hpp"

namespace covlab {

inline constexpr std::size_t terminal_width = 100;

struct GridCell {
  GridCell(std::string plain = "") : text(std::move(plain)) {}
  GridCell(const char* plain) : text(plain) {}

  /// The text, with any error after it in brackets.
  [[nodiscard]] std::string shown() const { return mcse.empty() ? text : text + " (" + mcse + ")"; }
  bool operator==(const GridCell&) const = default;

  std::string text;
  std::string latex;  ///< the user's own; empty when the text is to be escaped
  std::string mcse;   ///< a number's Monte Carlo standard error; may be empty
};
using GridRow = std::vector<GridCell>;

struct Grid {
  /// The header's rows come first. A later row with one cell is a heading across all columns, and
  /// one with a single cell after its labels has that across the data columns.
  std::vector<GridRow> rows{};
  std::size_t label_columns = 1;  ///< aligned left, and repeated in every panel
  /// With several, each column has a head in each, and equal heads side by side are shown as one.
  std::size_t header_rows = 1;
  /// Whether the rows are nested in their labels. A label that repeats the one above is then not
  /// shown, and a panel leaves out the rows for which it has no values.
  bool is_nested = false;
  std::string name{};  ///< of its files
  GridCell caption{};
  std::string label{};  ///< for LaTeX's \ref
  std::string note{};
  bool is_landscape = false;
  /// The same with nothing left out for a reader's sake, for CSV. It may be null.
  std::shared_ptr<const Grid> in_full{};

  /// A cell as it is shown, and the columns that it covers.
  struct Span {
    GridCell cell;
    std::size_t first, count;
  };

  [[nodiscard]] std::size_t columns() const { return rows[0].size(); }
  [[nodiscard]] std::string title() const { return caption.text.empty() ? name : caption.text; }
  [[nodiscard]] bool is_heading(std::size_t row) const {
    return rows[row].size() == 1 && columns() > 1;
  }
  [[nodiscard]] bool has_one_value(std::size_t row) const {
    return !is_heading(row) && rows[row].size() == label_columns + 1 &&
           rows[row].size() < columns();
  }
  /// Whether it is a row of the header above the last, whose heads may span columns.
  [[nodiscard]] bool is_upper_header(std::size_t row) const { return row + 1 < header_rows; }
  [[nodiscard]] std::vector<Span> spans(std::size_t row) const;
};

/// The characters that each column needs, with two between columns. Headings do not count.
std::vector<std::size_t> column_widths(const Grid& grid);
/// The grid in panels no wider than `room`, for columns of these widths with `gap` between them.
/// Where it can be, it is cut between the outermost heads.
std::vector<Grid> panels_within(const Grid& grid, const std::vector<std::size_t>& widths,
                                std::size_t room, std::size_t gap);
/// The grid in panels of at most `most` data columns.
std::vector<Grid> panels_of(const Grid& grid, std::size_t most);

/// The rows alone, however wide.
std::string to_text(const Grid& grid);
/// With the caption and the note.
std::string to_markdown(const Grid& grid);
/// With the note.
std::string to_html(const Grid& grid);
/// Every label is repeated, and Monte Carlo errors have columns of their own.
std::string to_csv(const Grid& grid);

std::size_t display_width(std::string_view text);
/// Control characters become spaces, and bytes that are not UTF-8 question marks.
std::string printable(std::string_view text);
/// `text` broken into lines that fit a terminal, each later one after `indent`.
std::string wrapped(std::string_view text, std::string_view indent = "");
std::string markdown_text(std::string_view text);
std::string html_text(std::string_view text);

}  // namespace covlab
