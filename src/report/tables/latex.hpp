#pragma once

#include "report/tables/grid.hpp"

namespace covlab {

/// `text` as LaTeX prints it, in ASCII. With `breakable`, a line may end inside a name, after a
/// bracket, a comma or the like.
std::string latex_text(std::string_view text, bool breakable = false);
/// The user's own LaTeX; or else the same, with a true minus sign for a number.
std::string latex_cell(const GridCell& cell, bool breakable = false);
/// The characters that a column must have room for, if the text is breakable.
std::size_t longest_unbroken(std::string_view text);

inline const std::string font_encoding = "fontenc (option T1)";
/// The packages that a table's commands need, the commonest of a user's own included.
Names latex_packages(std::string_view latex);

enum class LatexColumns {
  /// As wide as their cells, in a plain article. The table floats unless it is longer than a page.
  natural,
  /// Shares of the line of latex_document(), within which long cells wrap. It needs array.
  wrapping
};

/// A booktabs table for \input, in as many panels as it takes to fit the line.
std::string to_latex(const Grid& grid, LatexColumns columns);

/// A whole document around `body`.
std::string latex_document(const std::string& body);

}  // namespace covlab
