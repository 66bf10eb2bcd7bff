// A grid as text, Markdown, HTML and CSV.
#include <numeric>

#include "base/encoding.hpp"
#include "report/tables/grid.hpp"
#include "table/csv.hpp"

namespace covlab {
namespace {

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

/// A column's heads as one, for a form whose header has one row.
std::string joined_heads(const Grid& grid, std::size_t column) {
  Names texts;
  for (std::size_t row = 0; row < grid.header_rows; ++row)
    texts.push_back(grid.rows[row][column].text);
  std::erase(texts, "");
  return join(texts, ": ");
}

}  // namespace

std::string to_text(const Grid& grid) {
  const std::vector<std::size_t> widths = column_widths(grid);
  std::string text;
  for (std::size_t row = 0; row < grid.rows.size(); ++row) {
    Names parts;
    for (const auto& [cell, first, count] : grid.spans(row)) {
      const std::size_t width =
          std::accumulate(&widths[first], &widths[first] + count, 2 * (count - 1));
      const std::string gap(width - std::min(width, display_width(cell.shown())), ' ');
      const bool is_left = first < grid.label_columns || count > 1;
      parts.push_back(is_left ? printable(cell.shown()) + gap : gap + printable(cell.shown()));
    }
    std::string line = join(parts, "  ");
    text += line.erase(line.find_last_not_of(' ') + 1) + '\n';
  }
  return text;
}

std::string to_markdown(const Grid& grid) {
  const auto line_of = [](const Names& cells) { return "| " + join(cells, " | ") + " |\n"; };
  Names heads;
  std::string rule;
  for (std::size_t k = 0; k < grid.columns(); ++k) {
    heads.push_back(markdown_text(joined_heads(grid, k)));
    rule += k < grid.label_columns ? "|---" : "|--:";
  }
  std::string text = line_of(heads) + rule + "|\n";
  for (std::size_t row = grid.header_rows; row < grid.rows.size(); ++row) {
    Names cells(grid.columns());
    for (const Grid::Span& span : grid.spans(row))
      cells[span.first] = markdown_text(span.cell.shown());
    if (grid.is_heading(row)) cells[0] = "**" + cells[0] + "**";
    text += line_of(cells);
  }
  if (!grid.caption.text.empty()) text = "**" + markdown_text(grid.caption.text) + "**\n\n" + text;
  return grid.note.empty() ? text : text + '\n' + markdown_text(grid.note) + '\n';
}

std::string to_html(const Grid& grid) {
  std::string text = fmt::format("<div class=\"scroll{}{}\"><table>\n<thead>",
                                 grid.is_nested ? " pivot" : "", grid.is_landscape ? " wide" : "");
  for (std::size_t row = 0; row < grid.rows.size(); ++row) {
    const char* tag = row < grid.header_rows || grid.is_heading(row) ? "th" : "td";
    const char* of_data =
        grid.is_upper_header(row) || grid.has_one_value(row) ? " class=\"span\"" : "";
    text += grid.is_heading(row) ? "<tr class=\"group\">" : "<tr>";
    for (const auto& [cell, first, count] : grid.spans(row)) {
      text += fmt::format(
          "<{0}{1}{2}>{3}</{0}>", tag, count > 1 ? fmt::format(" colspan=\"{}\"", count) : "",
          first < grid.label_columns ? " class=\"label\"" : of_data, html_text(cell.shown()));
    }
    text += row + 1 == grid.header_rows ? "</tr></thead>\n" : "</tr>\n";
  }
  text += "</table></div>\n";
  return grid.note.empty() ? text : text + "<p class=\"note\">" + html_text(grid.note) + "</p>\n";
}

std::string to_csv(const Grid& grid) {
  if (grid.in_full) return to_csv(*grid.in_full);
  std::vector<Names> lines(1 + grid.rows.size() - grid.header_rows);
  for (std::size_t k = 0; k < grid.columns(); ++k) {
    GridRow column{joined_heads(grid, k)};
    column[0].mcse = column[0].text + " (MCSE)";
    bool has_errors = false;
    for (std::size_t row = grid.header_rows; row < grid.rows.size(); ++row) {
      column.push_back(k < grid.rows[row].size() ? grid.rows[row][k] : GridCell());
      has_errors = has_errors || !column.back().mcse.empty();
    }
    for (std::size_t line = 0; line < lines.size(); ++line) {
      lines[line].push_back(column[line].text);
      if (has_errors) lines[line].push_back(column[line].mcse);
    }
  }
  std::string text;
  for (const Names& line : lines) text += csv_line(line);
  return text;
}

std::size_t display_width(std::string_view text) {
  return text.size() - std::count_if(text.begin(), text.end(), continues_character);
}

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    if (length == 0) {
      result += '?';
    } else {
      result += static_cast<unsigned char>(text[0]) < 0x20 || text[0] == 0x7F
                    ? " "
                    : text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return result;
}

std::string wrapped(std::string_view text, std::string_view indent) {
  const std::string clean = printable(text);
  std::string result;
  std::string line;
  for (std::size_t first = 0; first < clean.size();) {
    const std::size_t end = std::min(clean.find(' ', first + 1), clean.size());
    std::string_view word = std::string_view(clean).substr(first, end - first);
    if (!trim(line).empty() && display_width(line) + display_width(word) > terminal_width) {
      result += line + '\n';
      line = indent;
      word.remove_prefix(1);
    }
    line += word;
    first = end;
  }
  return result + line + '\n';
}

std::string markdown_text(std::string_view text) {
  std::string result;
  for (const char letter : printable(text)) {
    if (contains(std::string_view("<>&"), letter)) {
      result += html_text(std::string(1, letter));
      continue;
    }
    if (contains(std::string_view("\\`*_[]|#~$"), letter)) result += '\\';
    result += letter;
  }
  return result;
}

std::string html_text(std::string_view text) {
  constexpr std::string_view special = "<>&\"";
  static const Names entities{"&lt;", "&gt;", "&amp;", "&quot;"};
  std::string result;
  for (const char letter : printable(text)) {
    result +=
        contains(special, letter) ? entities[index_of(special, letter)] : std::string(1, letter);
  }
  return result;
}

}  // namespace covlab
