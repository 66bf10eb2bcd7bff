#include "data/csv.hpp"

#include <csv.h>

#include <array>
#include <cmath>
#include <exception>
#include <memory>
#include <unordered_map>

#include "covlab/fit.hpp"

namespace covlab {
namespace {

bool is_missing(std::string_view cell) {
  return cell.empty() || cell == "NA" || cell == "." || cell == "NaN" || cell == "#N/A";
}

/// Whether `text`, apart from leading apostrophes, begins like a spreadsheet formula.
bool begins_formula(std::string_view text) {
  const std::size_t first = text.find_first_not_of('\'');
  return first != std::string_view::npos && contains(std::string_view("=+-@\t\r"), text[first]);
}

std::string_view unguarded(std::string_view cell) {
  return cell.starts_with('\'') && begins_formula(cell) ? cell.substr(1) : cell;
}

/// The commonest of comma, semicolon and tab outside quotes in the header.
char find_delimiter(std::string_view text) {
  constexpr std::string_view candidates = ",;\t";
  std::array<int, 3> counts{};
  bool quoted = false;
  for (const char letter : trim(text)) {
    if (letter == '"') quoted = !quoted;
    if (quoted) continue;
    if (letter == '\n' || letter == '\r') break;
    if (contains(candidates, letter)) ++counts[index_of(candidates, letter)];
  }
  return candidates[std::max_element(counts.begin(), counts.end()) - counts.begin()];
}

/// Calls `on_row(cells, line)` for each row that has any content.
template <typename OnRow>
void for_each_row(std::string_view text, const std::string& source, OnRow on_row) {
  struct State {
    Names cells;
    bool complete = false;
  } state;
  const auto on_cell = [](void* bytes, std::size_t size, void* data) {
    static_cast<State*>(data)->cells.emplace_back(trim({static_cast<char*>(bytes), size}));
  };
  const auto on_end = [](int, void* data) { static_cast<State*>(data)->complete = true; };
  csv_parser parser{};
  csv_init(&parser, CSV_STRICT | CSV_STRICT_FINI);
  const std::unique_ptr<csv_parser, void (*)(csv_parser*)> owner(&parser, csv_free);
  csv_set_delim(&parser, find_delimiter(text));
  csv_set_space_func(&parser, [](unsigned char letter) { return letter == ' ' ? 1 : 0; });

  // The text goes in a line at a time, so that each row's line is known.
  for (std::size_t line = 1; !text.empty(); ++line) {
    std::size_t length = 0;
    while (length < text.size() && text[length] != '\n' && text[length] != '\r') ++length;
    length = std::min(text.size(), length + (text.substr(length).starts_with("\r\n") ? 2 : 1));
    const bool parsed = csv_parse(&parser, text.data(), length, on_cell, on_end, &state) == length;
    text.remove_prefix(length);
    if (!parsed || (text.empty() && csv_fini(&parser, on_cell, on_end, &state) != 0)) {
      reject(
          "{}, line {}: a double quote is out of place or never closed. Put the whole cell in "
          "quotes, and write a quote inside it twice.",
          source, line);
    }
    if (!std::exchange(state.complete, false)) continue;
    const auto filled = [](const std::string& cell) { return !cell.empty(); };
    if (std::any_of(state.cells.begin(), state.cells.end(), filled)) on_row(state.cells, line);
    state.cells.clear();
  }
}

std::vector<Column> columns_named(const Names& header, const std::string& source,
                                  std::size_t line) {
  std::vector<Column> columns;
  std::unordered_map<std::string, std::size_t> seen;
  for (const std::string& cell : header) {
    const std::string name =
        cell.empty() ? fmt::format("column {}", columns.size() + 1) : std::string(unguarded(cell));
    const auto [first, is_new] = seen.try_emplace(name, columns.size() + 1);
    if (!is_new) {
      reject("{}, line {}: columns {} and {} are both named '{}'. Rename one.", source, line,
             first->second, columns.size() + 1, shortened(name));
    }
    columns.push_back({name});
  }
  return columns;
}

/// Reads the `wordy` columns again as text, so that cells such as 007 keep their spelling.
void read_labels(std::string_view text, const std::string& source, const std::vector<char>& wordy,
                 std::vector<Column>& columns) {
  std::vector<std::unordered_map<std::string, double>> codes(columns.size());
  std::size_t row = 0;
  for_each_row(text, source, [&](const Names& cells, std::size_t) {
    if (row++ == 0) return;
    for (std::size_t k = 0; k < columns.size(); ++k) {
      if (wordy[k] == 0 || is_missing(cells[k])) continue;
      const auto [code, is_new] = codes[k].try_emplace(cells[k], columns[k].labels.size());
      if (is_new) columns[k].labels.emplace_back(unguarded(cells[k]));
      columns[k].values[row - 2] = code->second;
    }
  });
}

}  // namespace

Table parse_csv(std::string_view text, const std::string& source) {
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  if (text.find('\0') != std::string_view::npos) {
    reject("{} is not UTF-8 text. Save it as \"CSV UTF-8\".", source);
  }
  std::vector<Column> columns;
  std::vector<char> wordy;
  std::vector<std::size_t> lines;
  for_each_row(text, source, [&](const Names& cells, std::size_t line) {
    if (columns.empty()) {
      columns = columns_named(cells, source, line);
      wordy.resize(columns.size());
      return;
    }
    if (cells.size() != columns.size()) {
      reject(
          "{}, line {} has {}, but the header has {}. Add the cells that are missing, or quote "
          "those that contain the separator.",
          source, line, counted(cells.size(), "cell"), columns.size());
    }
    lines.push_back(line);
    for (std::size_t k = 0; k < cells.size(); ++k) {
      const auto number = parse_number(cells[k]);
      if (!number && !is_missing(cells[k])) wordy[k] = 1;
      columns[k].values.push_back(number.value_or(missing));
    }
  });
  if (lines.empty())
    reject("{} has no data. It needs a header line, then a line for each row.", source);
  if (contains(wordy, 1)) read_labels(text, source, wordy, columns);
  const std::size_t rows = lines.size();
  Table table(rows, source, std::move(lines));
  for (Column& column : columns) table.set(std::move(column));
  return table;
}

Table read_table(const Path& path) {
  return parse_csv(read_file(path), path == "-" ? "standard input" : path.string());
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
