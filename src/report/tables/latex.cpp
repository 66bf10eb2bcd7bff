#include "report/tables/latex.hpp"

#include <numeric>
#include <set>

namespace covlab {
namespace {

// The characters that fit across an article's text: as it stands, and in smaller type set closer.
constexpr std::size_t plain_width = 66;
constexpr std::size_t small_width = 80;
// The same in smaller type across the document below.
constexpr std::size_t document_width = 104;
constexpr std::size_t column_gap = 2;
// In wrapping columns, a longer cell wraps.
constexpr std::size_t widest_label = 24;
constexpr std::size_t widest_column = 13;
// A longer table runs over pages.
constexpr std::size_t rows_on_a_page = 40;

/// Each has its gap.
std::vector<std::size_t> wrapping_widths(const Grid& grid) {
  std::vector<std::size_t> widths = column_widths(grid);
  for (std::size_t k = 0; k < widths.size(); ++k) {
    widths[k] = std::min(widths[k] + 1, k < grid.label_columns ? widest_label : widest_column);
    for (const GridRow& row : grid.rows) {
      // A letter may be a fifth wider than the digit that is the unit.
      if (row.size() < widths.size() || parse_number(row[k].text)) continue;
      widths[k] = std::max(widths[k], longest_unbroken(row[k].text) * 6 / 5);
    }
    widths[k] += column_gap;
  }
  return widths;
}

/// The parts of one panel's tabular or longtable.
class Tabular {
 public:
  Tabular(const Grid& panel, bool wraps)
      : panel_(panel), wraps_(wraps), widths_(wrapping_widths(panel)) {}

  [[nodiscard]] std::string columns() const {
    std::string text;
    for (std::size_t k = 0; k < panel_.columns(); ++k)
      text += (wraps_ ? "\n  " : "") + column(k, 1);
    return "{" + text + "}\n";
  }

  [[nodiscard]] std::string header() const {
    std::string text = "\\toprule\n";
    for (std::size_t row = 0; row < panel_.header_rows; ++row) text += line(row);
    return text + "\\midrule\n";
  }

  /// Where outer labels have several rows each, there is space between those groups.
  [[nodiscard]] std::string body() const {
    const std::vector<GridRow>& rows = panel_.rows;
    std::set<std::string> groups;
    for (std::size_t row = panel_.header_rows; row < rows.size(); ++row)
      groups.insert(rows[row][0].text);
    const bool has_groups = panel_.is_nested && panel_.header_rows + groups.size() < rows.size();
    std::string text;
    for (std::size_t row = panel_.header_rows; row < rows.size(); ++row) {
      if (panel_.is_heading(row) ||
          (has_groups && row > panel_.header_rows && rows[row][0] != rows[row - 1][0]))
        text += "\\addlinespace\n";
      text += line(row);
    }
    return text + "\\bottomrule\n";
  }

 private:
  /// Widths are shares of the line, so the table also fits a document with other margins.
  [[nodiscard]] std::string column(std::size_t first, std::size_t count) const {
    const bool is_left = first < panel_.label_columns;
    if (!wraps_) return is_left ? "l" : "r";
    const double width = std::accumulate(&widths_[first], &widths_[first] + count, 0.0);
    return fmt::format(R"(>{{\{}\arraybackslash}}p{{\dimexpr{:.4f}\linewidth-2\tabcolsep\relax}})",
                       is_left ? "raggedright" : "raggedleft", width / (document_width + 1));
  }

  [[nodiscard]] std::string line(std::size_t row) const {
    Names cells;
    std::string rules;
    for (const auto& [cell, first, count] : panel_.spans(row)) {
      cells.push_back(latex_cell(cell, wraps_ && display_width(cell.text) >= widest_column));
      if (panel_.is_heading(row)) {
        return fmt::format("\\multicolumn{{{}}}{{{}}}{{\\itshape {}}} \\\\*\n", count,
                           column(first, count), cells[0]);
      }
      if (!panel_.is_upper_header(row) || first < panel_.label_columns) continue;
      cells.back() = fmt::format("\\multicolumn{{{}}}{{c}}{{{}}}", count, cells.back());
      if (!cell.text.empty())
        rules += fmt::format("\\cmidrule(lr){{{}-{}}}", first + 1, first + count);
    }
    return join(cells, " & ") + " \\\\\n" + rules + (rules.empty() ? "" : "\n");
  }

  const Grid& panel_;
  bool wraps_;
  std::vector<std::size_t> widths_;
};

std::string caption_of(const Grid& grid) {
  const std::string label = grid.label.empty() ? "" : "\\label{" + grid.label + "}";
  if (grid.caption == GridCell() && label.empty()) return "";
  return "\\caption{" + latex_cell(grid.caption) + "}" + label;
}

std::string floating_table(const std::vector<Grid>& panels, const std::string& size) {
  Names tabulars;
  for (const Grid& panel : panels) {
    const Tabular parts(panel, false);
    tabulars.push_back("\\begin{tabular}" + parts.columns() + parts.header() + parts.body() +
                       "\\end{tabular}\\par\n");
  }
  return fmt::format(
      "% It needs the package booktabs.\n\\begin{{table}}[htbp]\n\\centering\n{}\n\\smallskip{}\n{}"
      "\\smallskip{{\\footnotesize {}\\par}}\n\\end{{table}}\n",
      caption_of(panels[0]), size, join(tabulars, "\\medskip\n"), latex_text(panels[0].note));
}

std::string long_table(const std::vector<Grid>& panels, const std::string& size, bool wraps) {
  std::string text = fmt::format(
      "% It needs the packages {}booktabs and "
      "longtable.\n{{{}\\setlength{{\\LTcapwidth}}{{\\linewidth}}\n",
      wraps ? "array, " : "", size);
  for (const Grid& panel : panels) {
    const Tabular parts(panel, wraps);
    const bool is_first = &panel == panels.data();
    std::string caption = caption_of(panel);
    // Every longtable takes a number, and the panels are one table.
    if (!is_first || caption.empty()) text += "\\addtocounter{table}{-1}\n";
    if (!caption.empty()) caption = (is_first ? caption : "\\caption[]{(continued)}") + "\\\\\n";
    text += "\\begin{longtable}" + parts.columns() + caption + parts.header() + "\\endfirsthead\n" +
            parts.header() + "\\endhead\n" + parts.body() + "\\end{longtable}\n";
  }
  const std::string note = latex_text(panels[0].note);
  return text + (note.empty() ? "" : "\\noindent{\\footnotesize " + note + "\\par}") + "}\n";
}

}  // namespace

std::string to_latex(const Grid& grid, LatexColumns columns) {
  const std::string small = "\\footnotesize\\setlength{\\tabcolsep}{3pt}";
  if (columns == LatexColumns::wrapping)
    return long_table(panels_within(grid, wrapping_widths(grid), document_width, 0), small, true);
  const std::vector<std::size_t> widths = column_widths(grid);
  const bool is_plain = panels_within(grid, widths, plain_width, 3).size() == 1;
  const std::vector<Grid> panels =
      is_plain ? std::vector{grid} : panels_within(grid, widths, small_width, column_gap);
  const std::string size = is_plain ? "" : small;
  std::size_t lines = 0;
  for (const Grid& panel : panels) lines += panel.rows.size();
  return lines > rows_on_a_page ? long_table(panels, size, false) : floating_table(panels, size);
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
