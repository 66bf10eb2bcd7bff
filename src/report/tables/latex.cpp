#include "report/tables/latex.hpp"

namespace covlab {
namespace {

// At \footnotesize, in the document below.
constexpr std::size_t line_characters = 104;
constexpr std::size_t column_gap = 2;
// A longer cell wraps within its column.
constexpr std::size_t widest_label = 24;
constexpr std::size_t widest_column = 13;

std::vector<std::size_t> widths_of(const Grid& grid) {
  std::vector<std::size_t> widths = column_widths(grid);
  for (std::size_t k = 0; k < widths.size(); ++k) {
    widths[k] = std::min(widths[k] + 1, k < grid.label_columns ? widest_label : widest_column);
    for (const Names& row : grid.rows) {
      // A letter may be a fifth wider than the digit that is the unit.
      if (row.size() < widths.size() || parse_number(row[k])) continue;
      widths[k] = std::max(widths[k], longest_unbroken(row[k]) * 6 / 5);
    }
    widths[k] += column_gap;
  }
  return widths;
}

std::string panel_text(const Grid& panel, const std::string& caption) {
  std::string columns;
  const std::vector<std::size_t> widths = widths_of(panel);
  std::size_t total = 0;
  // Widths are shares of the line, so the table also fits a document with other margins.
  const auto length = [](std::size_t width) {
    return fmt::format("\\dimexpr{:.4f}\\linewidth-2\\tabcolsep\\relax",
                       static_cast<double>(width) / (line_characters + 1));
  };
  for (std::size_t k = 0; k < widths.size(); ++k) {
    columns +=
        fmt::format("\n  >{{\\{}\\arraybackslash}}p{{{}}}",
                    k < panel.label_columns ? "raggedright" : "raggedleft", length(widths[k]));
    total += widths[k];
  }
  std::string text = fmt::format("\\begin{{longtable}}{{{}}}\n", columns);
  for (const Names& row : panel.rows) {
    Names cells;
    for (const std::string& cell : row)
      cells.push_back(latex_cell(cell, display_width(cell) >= widest_column));
    if (&row == panel.rows.data()) {
      const std::string header = fmt::format("\\toprule\n{} \\\\\n\\midrule\n", join(cells, " & "));
      text += fmt::format("{}{}\\endfirsthead\n{}\\endhead\n", caption, header, header);
    } else if (row.size() < widths.size()) {
      text += fmt::format(
          "\\addlinespace\n\\multicolumn{{{}}}{{>{{\\raggedright\\arraybackslash}}p{{{}}}}}{{"
          "\\itshape {}}} \\\\*\n",
          widths.size(), length(total), cells[0]);
    } else {
      text += join(cells, " & ") + " \\\\\n";
    }
  }
  return text + "\\bottomrule\n\\end{longtable}\n";
}

}  // namespace

std::string to_latex(const Grid& grid, const std::string& caption) {
  const std::vector<std::size_t> widths = widths_of(grid);
  const std::vector<Grid> panels = panels_within(grid, widths, line_characters - widths[0]);
  std::string text =
      "{\\footnotesize\\setlength{\\tabcolsep}{3pt}\\setlength{\\LTcapwidth}{\\linewidth}\n";
  for (std::size_t p = 0; p < panels.size(); ++p) {
    // Every longtable takes a number, and the panels are one table.
    if (p > 0) text += "\\addtocounter{table}{-1}\n";
    text += panel_text(panels[p], p == 0 ? fmt::format("\\caption{{{}}}\\\\\n", latex_text(caption))
                                         : "\\caption[]{(continued)}\\\\\n");
  }
  return text + "}\n";
}

std::string latex_document(const std::string& body) {
  return "% For use in a paper, copy the tables below and load booktabs, longtable and array.\n"
         "\\documentclass[10pt]{article}\n"
         "\\usepackage[T1]{fontenc}\n"
         "\\IfFileExists{lmodern.sty}{\\usepackage{lmodern}}{}\n"
         "\\usepackage[margin=2cm]{geometry}\n"
         "\\usepackage{array,booktabs,longtable}\n"
         "\\begin{document}\n" +
         body + "\\end{document}\n";
}

}  // namespace covlab
