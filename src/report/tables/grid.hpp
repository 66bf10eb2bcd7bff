// A table of text, and the forms that it is printed in. Each form escapes what it has to.
#pragma once

#include "base/text.hpp"

namespace covlab {

struct Grid {
  /// The first row is the header. A later row with one cell is a heading across all columns.
  std::vector<Names> rows;
  std::size_t label_columns = 1;  ///< aligned left, and repeated in every panel
};

/// The grid in panels whose data columns, of the given widths, add up to no more than `room`.
std::vector<Grid> panels_within(const Grid& grid, const std::vector<std::size_t>& widths,
                                std::size_t room);
/// The grid in panels of at most `most` data columns.
std::vector<Grid> panels_of(const Grid& grid, std::size_t most);
/// The widest cell of each column, in characters; headings do not count.
std::vector<std::size_t> column_widths(const Grid& grid);
std::size_t display_width(std::string_view text);

std::string to_text(const Grid& grid);
std::string to_markdown(const Grid& grid);
std::string to_html(const Grid& grid);

/// Control characters become spaces, and bytes that are not UTF-8 question marks.
std::string printable(std::string_view text);
/// `text` broken into lines of at most 100 characters, each later one after `indent`.
std::string wrapped(std::string_view text, std::string_view indent = "");
std::string markdown_text(std::string_view text);
std::string html_text(std::string_view text);

}  // namespace covlab
