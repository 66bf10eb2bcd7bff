#include "report/latex.hpp"

#include <map>

namespace covlab {
namespace {

// At \footnotesize, in the document below.
constexpr std::size_t line_characters = 104;
constexpr std::size_t column_gap = 2;
// A longer cell wraps within its column.
constexpr std::size_t widest_label = 24;
constexpr std::size_t widest_column = 13;

std::string special_character(char32_t code) {
  static const Names greek{
      "alpha", "beta",   "gamma",   "delta", "varepsilon", "zeta",      "eta",  "theta", "iota",
      "kappa", "lambda", "mu",      "nu",    "xi",         "mathit{o}", "pi",   "rho",   "varsigma",
      "sigma", "tau",    "upsilon", "phi",   "chi",        "psi",       "omega"};
  static const std::map<char32_t, std::string> symbols{
      {U'Γ', "Gamma"}, {U'Δ', "Delta"}, {U'Θ', "Theta"}, {U'Λ', "Lambda"}, {U'Π', "Pi"},
      {U'Σ', "Sigma"}, {U'Φ', "Phi"},   {U'Ψ', "Psi"},   {U'Ω', "Omega"},  {U'±', "pm"},
      {U'×', "times"}, {U'≤', "le"},    {U'≥', "ge"}};
  if (code >= U'α' && code <= U'ω') return "$\\" + greek[code - U'α'] + "$";
  if (symbols.contains(code)) return "$\\" + symbols.at(code) + "$";
  if (code == U'ß') return "\\ss{}";
  // From À to ÿ the T1 encoding follows Latin-1, but for × ß ÷ and ÿ.
  if (code >= U'À' && code < U'ÿ' && code != U'÷')
    return fmt::format("\\symbol{{{}}}", static_cast<int>(code));
  return fmt::format("{{[U+{:04X}]}}", static_cast<int>(code));
}

std::string ascii_character(char letter) {
  static const std::map<char, std::string> commands{{'\\', "\\textbackslash{}"},
                                                    {'~', "\\textasciitilde{}"},
                                                    {'^', "\\textasciicircum{}"},
                                                    {'<', "\\textless{}"},
                                                    {'>', "\\textgreater{}"},
                                                    {'|', "\\textbar{}"},
                                                    {'`', "\\textasciigrave{}"},
                                                    {'[', "{[}"},
                                                    {']', "{]}"},
                                                    {'*', "{*}"},
                                                    {'-', "-{}"}};
  if (commands.contains(letter)) return commands.at(letter);
  return contains(std::string_view("&%$#_{}"), letter) ? std::string{'\\', letter}
                                                       : std::string(1, letter);
}

std::string cell_text(const std::string& cell) {
  if (!parse_number(cell)) return latex_text(cell, true);
  return cell[0] == '-' ? "$-$" + cell.substr(1) : cell;
}

std::vector<std::size_t> widths_of(const Grid& grid) {
  std::vector<std::size_t> widths = column_widths(grid);
  for (std::size_t k = 0; k < widths.size(); ++k) {
    widths[k] =
        std::min(widths[k] + 1, k < grid.label_columns ? widest_label : widest_column) + column_gap;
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
    for (const std::string& cell : row) cells.push_back(cell_text(cell));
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

std::string latex_text(std::string_view text, bool breakable) {
  const std::string clean = printable(text);
  std::string result;
  std::size_t unbroken = 0;
  for (std::size_t i = 0; i < clean.size();) {
    char32_t code = static_cast<unsigned char>(clean[i++]);
    if (code >= 0x80) {
      unsigned more = 0;
      while ((code & (0x40U >> more)) != 0) ++more;
      for (code &= 0x3FU >> more; more > 0; --more)
        code = code << 6U | (static_cast<unsigned char>(clean[i++]) & 0x3FU);
    }
    result += code < 0x80 ? ascii_character(static_cast<char>(code)) : special_character(code);
    unbroken = code == ' ' ? 0 : unbroken + 1;
    if (!breakable || display_width(clean) < widest_column || i == clean.size()) continue;
    // After punctuation by choice, and anywhere in a word that would not fit a column.
    if (contains(std::u32string_view(U"(,:="), code)) {
      result += "\\allowbreak{}";
      unbroken = 0;
    } else if (unbroken >= widest_column - 3 || code >= 0x100) {
      result += "\\penalty500{}";
    }
  }
  return result;
}

std::string to_latex(const Grid& grid, const std::string& caption) {
  const std::vector<std::size_t> widths = widths_of(grid);
  const std::vector<Grid> panels = panels_within(grid, widths, line_characters - widths[0]);
  std::string text =
      "{\\footnotesize\\setlength{\\tabcolsep}{3pt}\\setlength{\\LTcapwidth}{\\linewidth}\n";
  for (std::size_t p = 0; p < panels.size(); ++p) {
    // Every longtable takes a number, and the panels are one table.
    if (p > 0) text += "\\addtocounter{table}{-1}\n";
    text += panel_text(panels[p],
                       p == 0 ? fmt::format("\\caption{{{}}}\\\\\n", latex_text(caption, true))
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
