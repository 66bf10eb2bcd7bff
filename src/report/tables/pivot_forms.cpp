#include "report/tables/pivot_forms.hpp"

#include <numeric>

#include "report/tables/latex.hpp"
#include "table/csv.hpp"

namespace covlab {
namespace {

constexpr std::size_t terminal_width = 100;
// The characters that fit across an article's text: as it stands, and in smaller type set closer.
constexpr std::size_t plain_width = 66;
constexpr std::size_t small_width = 80;
// A longer table runs over pages.
constexpr std::size_t rows_on_a_page = 40;

Names texts_of(const Heads& heads) {
  Names texts;
  for (const Label& head : heads) texts.push_back(head.text);
  return texts;
}

std::string joined_heads(const Heads& heads) {
  Names texts = texts_of(heads);
  std::erase(texts, "");
  return join(texts, ": ");
}

std::string padded(const std::string& text, std::size_t width, bool is_left) {
  const std::string gap(width - std::min(width, display_width(text)), ' ');
  return is_left ? printable(text) + gap : gap + printable(text);
}

std::string text_panel(const Pivot& pivot) {
  const std::vector<std::size_t> widths = pivot.widths();
  const std::size_t depths = pivot.columns[0].size();
  std::string text;
  const auto add_line = [&](const Names& parts) {
    std::string line = join(parts, "  ");
    text += line.erase(line.find_last_not_of(' ') + 1) + '\n';
  };
  for (std::size_t depth = 0; depth < depths; ++depth) {
    const bool is_last = depth + 1 == depths;
    Names parts;
    for (const Label& title : pivot.titles)
      parts.push_back(padded(is_last ? title.text : "", widths[parts.size()], true));
    auto next = widths.begin() + std::ssize(pivot.titles);
    for (const auto& [head, count] : pivot.spans(depth)) {
      const auto end = next + static_cast<std::ptrdiff_t>(count);
      parts.push_back(
          padded(head.text, std::accumulate(next, end, 2 * (count - 1)), !is_last && count > 1));
      next = end;
    }
    add_line(parts);
  }
  for (std::size_t r = 0; r < pivot.rows.size(); ++r) {
    Names parts;
    for (const Label& head : pivot.new_heads(r))
      parts.push_back(padded(head.text, widths[parts.size()], true));
    for (const Pivot::Number& number : pivot.cells[r])
      parts.push_back(padded(number.text(), widths[parts.size()], false));
    add_line(parts);
  }
  return text;
}

std::string latex_header(const Pivot& pivot) {
  std::string text = "\\toprule\n";
  const std::size_t depths = pivot.columns[0].size();
  for (std::size_t depth = 0; depth < depths; ++depth) {
    const bool is_last = depth + 1 == depths;
    Names cells;
    std::string rules;
    for (const Label& title : pivot.titles) cells.push_back(is_last ? latex_of(title) : "");
    std::size_t next = cells.size() + 1;
    for (const auto& [head, count] : pivot.spans(depth)) {
      cells.push_back(is_last
                          ? latex_of(head)
                          : fmt::format("\\multicolumn{{{}}}{{c}}{{{}}}", count, latex_of(head)));
      if (!is_last && !head.text.empty())
        rules += fmt::format("\\cmidrule(lr){{{}-{}}}", next, next + count - 1);
      next += count;
    }
    text += join(cells, " & ") + " \\\\\n" + rules + (rules.empty() ? "" : "\n");
  }
  return text + "\\midrule\n";
}

std::string latex_body(const Pivot& pivot) {
  std::set<std::string> groups;
  for (const Heads& row : pivot.rows) groups.insert(row[0].text);
  std::string text;
  for (std::size_t r = 0; r < pivot.rows.size(); ++r) {
    if (r > 0 && groups.size() < pivot.rows.size() && pivot.rows[r][0] != pivot.rows[r - 1][0])
      text += "\\addlinespace\n";
    Names cells;
    for (const Label& head : pivot.new_heads(r)) cells.push_back(latex_of(head));
    for (const Pivot::Number& number : pivot.cells[r])
      cells.push_back(latex_cell(number.value) +
                      (number.mcse.empty() ? "" : " (" + number.mcse + ")"));
    text += join(cells, " & ") + " \\\\\n";
  }
  return text;
}

std::string latex_columns(const Pivot& pivot) {
  return "{" + std::string(pivot.titles.size(), 'l') + std::string(pivot.columns.size(), 'r') +
         "}\n";
}

std::string latex_caption(const Pivot& pivot) {
  const std::string label = pivot.label.empty() ? "" : "\\label{" + pivot.label + "}";
  const bool has_caption =
      !pivot.caption.text.empty() || !pivot.caption.latex.empty() || !label.empty();
  return has_caption ? "\\caption{" + latex_of(pivot.caption) + "}" + label : "";
}

std::string floating_table(const Pivot& pivot, const std::vector<Pivot>& panels,
                           const std::string& size) {
  Names tabulars;
  for (const Pivot& panel : panels) {
    tabulars.push_back("\\begin{tabular}" + latex_columns(panel) + latex_header(panel) +
                       latex_body(panel) + "\\bottomrule\n\\end{tabular}\\par\n");
  }
  return fmt::format(
      "% It needs the package booktabs.\n\\begin{{table}}[htbp]\n\\centering\n{}\n\\smallskip{}\n{}"
      "\\smallskip{{\\footnotesize {}\\par}}\n\\end{{table}}\n",
      latex_caption(pivot), size, join(tabulars, "\\medskip\n"), latex_text(pivot.note));
}

std::string long_table(const Pivot& pivot, const std::vector<Pivot>& panels,
                       const std::string& size) {
  std::string text = "% It needs the packages booktabs and longtable.\n{" + size + "\n";
  for (const Pivot& panel : panels) {
    const bool is_first = &panel == panels.data();
    const std::string caption = is_first ? latex_caption(pivot) : "";
    // Every longtable takes a number, and the panels are one table.
    if (caption.empty()) text += "\\addtocounter{table}{-1}\n";
    text += "\\begin{longtable}" + latex_columns(panel) + caption +
            (caption.empty() ? "" : "\\\\\n") + latex_header(panel) + "\\endfirsthead\n" +
            latex_header(panel) + "\\endhead\n" + latex_body(panel) +
            "\\bottomrule\n\\end{longtable}\n";
  }
  return text + "\\noindent{\\footnotesize " + latex_text(pivot.note) + "\\par}}\n";
}

}  // namespace

std::string to_text(const Pivot& pivot) {
  std::string text = wrapped(pivot.caption.text.empty() ? pivot.name : pivot.caption.text);
  for (const Pivot& panel : pivot.panels(terminal_width, 2)) text += '\n' + text_panel(panel);
  return text + wrapped(pivot.note);
}

std::string to_markdown(const Pivot& pivot) {
  Grid grid{{texts_of(pivot.titles)}, pivot.titles.size()};
  for (const Heads& column : pivot.columns) grid.rows[0].push_back(joined_heads(column));
  for (std::size_t r = 0; r < pivot.rows.size(); ++r) {
    Names& row = grid.rows.emplace_back(texts_of(pivot.new_heads(r)));
    for (const Pivot::Number& number : pivot.cells[r]) row.push_back(number.text());
  }
  const std::string caption = markdown_text(pivot.caption.text);
  return (caption.empty() ? "" : "**" + caption + "**\n\n") + to_markdown(grid) + '\n' +
         markdown_text(pivot.note) + '\n';
}

std::string to_html(const Pivot& pivot) {
  std::string text = "<div class=\"scroll pivot\"><table>\n<thead>";
  const std::size_t depths = pivot.columns[0].size();
  for (std::size_t depth = 0; depth < depths; ++depth) {
    const bool is_last = depth + 1 == depths;
    text += "<tr>";
    for (const Label& title : pivot.titles)
      text += "<th class=\"label\">" + html_text(is_last ? title.text : "") + "</th>";
    for (const auto& [head, count] : pivot.spans(depth)) {
      text += fmt::format("<th colspan=\"{}\"{}>{}</th>", count, is_last ? "" : " class=\"span\"",
                          html_text(head.text));
    }
    text += "</tr>\n";
  }
  text += "</thead>\n";
  for (std::size_t r = 0; r < pivot.rows.size(); ++r) {
    text += "<tr>";
    for (const Label& head : pivot.new_heads(r))
      text += "<td class=\"label\">" + html_text(head.text) + "</td>";
    for (const Pivot::Number& number : pivot.cells[r])
      text += "<td>" + html_text(number.text()) + "</td>";
    text += "</tr>\n";
  }
  return text + "</table></div>\n<p class=\"note\">" + html_text(pivot.note) + "</p>\n";
}

std::string to_csv(const Pivot& pivot) {
  std::vector<Names> lines{texts_of(pivot.titles)};
  for (const Heads& row : pivot.rows) lines.push_back(texts_of(row));
  for (std::size_t k = 0; k < pivot.columns.size(); ++k) {
    const bool has_errors = std::any_of(pivot.cells.begin(), pivot.cells.end(),
                                        [&](const auto& line) { return !line[k].mcse.empty(); });
    lines[0].push_back(joined_heads(pivot.columns[k]));
    if (has_errors) lines[0].push_back(lines[0].back() + " (MCSE)");
    for (std::size_t r = 0; r < pivot.rows.size(); ++r) {
      lines[r + 1].push_back(pivot.cells[r][k].value);
      if (has_errors) lines[r + 1].push_back(pivot.cells[r][k].mcse);
    }
  }
  std::string text;
  for (const Names& line : lines) text += csv_line(line);
  return text;
}

std::string to_latex(const Pivot& pivot) {
  const bool is_plain = pivot.panels(plain_width, 3).size() == 1;
  const std::vector<Pivot> panels = is_plain ? std::vector{pivot} : pivot.panels(small_width, 2);
  const std::string size = is_plain ? "" : "\\footnotesize\\setlength{\\tabcolsep}{3pt}";
  std::size_t lines = 0;
  for (const Pivot& panel : panels) lines += panel.rows.size() + panel.columns[0].size();
  return lines > rows_on_a_page ? long_table(pivot, panels, size)
                                : floating_table(pivot, panels, size);
}

}  // namespace covlab
