#include "report/tables/grid.hpp"

#include "base/encoding.hpp"

namespace covlab {
namespace {

constexpr std::size_t line_width = 100;

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

bool is_heading(const Grid& grid, const Names& row) {
  return row.size() == 1 && grid.rows[0].size() > 1;
}

}  // namespace

std::size_t display_width(std::string_view text) {
  return text.size() - std::count_if(text.begin(), text.end(), continues_character);
}

std::vector<std::size_t> column_widths(const Grid& grid) {
  std::vector<std::size_t> widths(grid.rows[0].size());
  for (const Names& row : grid.rows) {
    for (std::size_t k = 0; k < row.size() && !is_heading(grid, row); ++k) {
      widths[k] = std::max(widths[k], display_width(row[k]));
    }
  }
  return widths;
}

std::vector<Grid> panels_within(const Grid& grid, const std::vector<std::size_t>& widths,
                                std::size_t room) {
  std::vector<Grid> panels;
  for (std::size_t first = grid.label_columns; first < widths.size() || panels.empty();) {
    std::size_t last = first;
    for (std::size_t used = 0;
         last < widths.size() && (last == first || used + widths[last] <= room);)
      used += widths[last++];
    Grid& panel = panels.emplace_back(Grid{{}, grid.label_columns});
    for (const Names& row : grid.rows) {
      Names& part = panel.rows.emplace_back();
      for (std::size_t k = 0; k < std::min(row.size(), last); ++k) {
        if (k < grid.label_columns || k >= first) part.push_back(row[k]);
      }
    }
    first = last;
  }
  return panels;
}

std::vector<Grid> panels_of(const Grid& grid, std::size_t most) {
  return panels_within(grid, std::vector<std::size_t>(grid.rows[0].size(), 1), most);
}

std::string to_text(const Grid& grid) {
  const std::vector<std::size_t> widths = column_widths(grid);
  std::string text;
  for (const Names& row : grid.rows) {
    std::string line;
    for (std::size_t k = 0; k < row.size(); ++k) {
      const std::string gap(widths[k] - std::min(widths[k], display_width(row[k])), ' ');
      if (k > 0) line += "  ";
      line += k < grid.label_columns ? printable(row[k]) + gap : gap + printable(row[k]);
    }
    text += line.erase(line.find_last_not_of(' ') + 1) + '\n';
  }
  return text;
}

std::string to_markdown(const Grid& grid) {
  std::string text;
  const std::size_t columns = grid.rows[0].size();
  for (const Names& row : grid.rows) {
    for (std::size_t k = 0; k < columns; ++k) {
      const std::string cell = k < row.size() ? markdown_text(row[k]) : "";
      text += k == 0 && is_heading(grid, row) ? "| **" + cell + "** " : "| " + cell + " ";
    }
    text += "|\n";
    if (&row != grid.rows.data()) continue;
    for (std::size_t k = 0; k < columns; ++k) text += k < grid.label_columns ? "|---" : "|--:";
    text += "|\n";
  }
  return text;
}

std::string to_html(const Grid& grid) {
  std::string text = "<div class=\"scroll\"><table>\n";
  for (const Names& row : grid.rows) {
    if (is_heading(grid, row)) {
      text += fmt::format("<tr class=\"group\"><th colspan=\"{}\">{}</th></tr>\n",
                          grid.rows[0].size(), html_text(row[0]));
      continue;
    }
    text += "<tr>";
    for (std::size_t k = 0; k < row.size(); ++k) {
      text += fmt::format("<{0}{1}>{2}</{0}>", &row == grid.rows.data() ? "th" : "td",
                          k < grid.label_columns ? " class=\"label\"" : "", html_text(row[k]));
    }
    text += "</tr>\n";
  }
  return text + "</table></div>\n";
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
    if (!trim(line).empty() && display_width(line) + display_width(word) > line_width) {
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
