#include "table/csv.hpp"

namespace covlab {
namespace {

/// Whether `text`, apart from leading apostrophes, begins like a spreadsheet formula.
bool begins_formula(std::string_view text) {
  const std::size_t first = text.find_first_not_of('\'');
  return first != std::string_view::npos && contains(std::string_view("=+-@\t\r"), text[first]);
}

}  // namespace

std::string_view unguarded(std::string_view cell) {
  return cell.starts_with('\'') && begins_formula(cell) ? cell.substr(1) : cell;
}

std::string csv_cell(std::string_view text) {
  std::string cell = begins_formula(text) && !parse_number(text) ? "'" : "";
  cell += text;
  if (cell.find_first_of(",;\t\"\r\n") == std::string::npos) return cell;
  std::string quoted = "\"";
  for (const char letter : cell) quoted.append(letter == '"' ? 2 : 1, letter);
  return quoted + '"';
}

std::string csv_line(const Names& cells) {
  std::string line;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (k > 0) line += ',';
    line += csv_cell(cells[k]);
  }
  return line + '\n';
}

std::string to_csv(const Table& table) {
  std::string text = csv_line(names_of(table.columns()));
  Names cells;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    cells.clear();
    for (const Column& column : table.columns()) cells.push_back(column.text(row));
    // Readers skip a row with no content, so a row that is all missing has to say so.
    if (!cells.empty() && std::count(cells.begin(), cells.end(), "") == std::ssize(cells)) {
      cells[0] = "NA";
    }
    text += csv_line(cells);
  }
  return text;
}

}  // namespace covlab
