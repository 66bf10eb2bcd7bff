#pragma once

#include "report/grid.hpp"

namespace covlab {

/// `text` as LaTeX prints it, in ASCII. With `breakable`, a long word may be split across lines.
std::string latex_text(std::string_view text, bool breakable = false);

/// Booktabs tables: as many panels as it takes to fit the line, each able to run over pages.
std::string to_latex(const Grid& grid, const std::string& caption);

/// A whole document around `body`.
std::string latex_document(const std::string& body);

}  // namespace covlab
