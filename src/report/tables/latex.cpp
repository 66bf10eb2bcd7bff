#include "report/tables/latex.hpp"

#include <array>
#include <numeric>
#include <set>
#include <span>

namespace covlab {
namespace {

/// A size of type, and the characters that then fit across an article's text.
struct Type {
  std::string_view commands;
  std::size_t width;
  std::size_t gap;
};
// A table takes the first in which it fits whole. One that fits in none is split, in the second.
constexpr std::array<Type, 3> types{{{"", 66, 3},
                                     {R"(\footnotesize\setlength{\tabcolsep}{3pt})", 80, 2},
                                     {R"(\scriptsize\setlength{\tabcolsep}{2pt})", 88, 1}}};
// A table on its side is scaled down where it must be, and this keeps it legible.
constexpr Type sideways{R"(\scriptsize\setlength{\tabcolsep}{3pt})", 180, 1};
// The characters that fit across the document below, in the second type.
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
    const auto is_heading = [&](std::size_t row) { return panel_.is_heading(row); };
    const bool has_groups = panel_.is_nested &&
                            std::ranges::none_of(first_integers(rows.size()), is_heading) &&
                            panel_.header_rows + groups.size() < rows.size();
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
      const bool may_span = panel_.is_upper_header(row) || panel_.has_one_value(row);
      if (!may_span || first < panel_.label_columns) continue;
      cells.back() = fmt::format("\\multicolumn{{{}}}{{c}}{{{}}}", count, cells.back());
      if (panel_.is_upper_header(row) && !cell.text.empty())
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

std::string floating_table(const std::vector<Grid>& panels, const Type& type) {
  const bool is_sideways = &type == &sideways;
  Names tabulars;
  for (const Grid& panel : panels) {
    const Tabular parts(panel, false);
    const std::string tabular =
        "\\begin{tabular}" + parts.columns() + parts.header() + parts.body() + "\\end{tabular}";
    tabulars.push_back(
        (is_sideways
             ? R"(\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{)" + tabular + "}"
             : tabular) +
        "\\par\n");
  }
  return fmt::format(
      "\\begin{{{0}}}{1}\n\\centering\n{2}\n\\smallskip{3}\n{4}"
      "\\smallskip{{\\footnotesize {5}\\par}}\n\\end{{{0}}}\n",
      is_sideways ? "sidewaystable" : "table", is_sideways ? "" : "[htbp]", caption_of(panels[0]),
      type.commands, join(tabulars, "\\medskip\n"), latex_text(panels[0].note));
}

std::string long_table(const std::vector<Grid>& panels, const Type& type, bool wraps) {
  std::string text = fmt::format("{{{}\\setlength{{\\LTcapwidth}}{{\\linewidth}}\n", type.commands);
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

std::string in_panels(const std::vector<Grid>& panels, const Type& type) {
  std::size_t lines = 0;
  for (const Grid& panel : panels) lines += panel.rows.size();
  return lines > rows_on_a_page ? long_table(panels, type, false) : floating_table(panels, type);
}

/// Heads are often wider than their numbers. This sets those of several words on two lines, and
/// leaves the longer line as the text, by which a column is measured.
Grid with_stacked_heads(Grid grid) {
  for (GridCell& head : std::span(grid.rows[grid.header_rows - 1]).subspan(grid.label_columns)) {
    const std::string text = head.text;
    for (std::size_t at = head.latex.empty() ? text.find(' ') : std::string::npos;
         at != std::string::npos; at = text.find(' ', at + 1)) {
      const Names lines{text.substr(0, at), text.substr(at + 1)};
      const std::string longer = std::ranges::max(lines, {}, display_width);
      if (display_width(longer) >= display_width(head.text)) continue;
      head.text = longer;
      head.latex =
          fmt::format(R"(\shortstack[r]{{{}\\{}}})", latex_text(lines[0]), latex_text(lines[1]));
    }
  }
  return grid;
}

std::string natural_table(const Grid& grid) {
  const std::vector<std::size_t> widths = column_widths(grid);
  const auto panels_in = [&](const Type& type) {
    return panels_within(grid, widths, type.width, type.gap);
  };
  if (grid.is_landscape && grid.rows.size() <= rows_on_a_page) {
    // A page on its side has room for one panel.
    std::string text;
    for (Grid panel : panels_in(sideways)) {
      if (!text.empty()) {
        text += "\\addtocounter{table}{-1}\n";
        panel.caption = "(continued)";
        panel.label.clear();
      }
      text += floating_table({panel}, sideways);
    }
    return text;
  }
  for (const Type& type : types) {
    for (const Grid& form : {grid, with_stacked_heads(grid)}) {
      if (panels_within(form, column_widths(form), type.width, type.gap).size() == 1)
        return in_panels({form}, type);
    }
  }
  return in_panels(panels_in(types[1]), types[1]);
}

}  // namespace

std::string to_latex(const Grid& grid, LatexColumns columns) {
  const std::string table =
      columns == LatexColumns::wrapping
          ? long_table(panels_within(grid, wrapping_widths(grid), document_width, 0), types[1],
                       true)
          : natural_table(grid);
  const Names packages = latex_packages(table);
  return fmt::format("% It needs the package{} {}{}{}.\n", packages.size() > 1 ? "s" : "",
                     join({packages.begin(), packages.end() - 1}),
                     packages.size() > 1 ? " and " : "", packages.back()) +
         table;
}

std::string latex_document(const std::string& body) {
  Names packages = latex_packages(body);
  std::erase(packages, font_encoding);
  return "% For use in a paper, copy the tables below. Each names the packages that it needs.\n"
         "\\documentclass[10pt]{article}\n"
         "\\usepackage[T1]{fontenc}\n"
         "\\IfFileExists{lmodern.sty}{\\usepackage{lmodern}}{}\n"
         "\\usepackage[margin=2cm]{geometry}\n"
         "\\usepackage{" +
         join(packages, ",") +
         "}\n"
         "\\begin{document}\n" +
         body + "\\end{document}\n";
}

}  // namespace covlab
