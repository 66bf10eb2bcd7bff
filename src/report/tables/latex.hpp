#pragma once

#include "report/tables/grid.hpp"

namespace covlab {

/// `text` as LaTeX prints it, in ASCII. With `breakable`, a line may end inside a name, after a
/// bracket, a comma or the like.
std::string latex_text(std::string_view text, bool breakable = false);
/// The same, with a true minus sign for a number.
std::string latex_cell(const std::string& cell, bool breakable = false);
/// The characters that a column must have room for, if the text is breakable.
std::size_t longest_unbroken(std::string_view text);

/// Booktabs tables: as many panels as it takes to fit the line, each able to run over pages.
std::string to_latex(const Grid& grid, const std::string& caption);

/// A whole document around `body`.
std::string latex_document(const std::string& body);

}  // namespace covlab
