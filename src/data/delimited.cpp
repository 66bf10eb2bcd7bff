#include <csv.h>

#include <memory>

#include "data/cells.hpp"
#include "data/formats.hpp"

namespace covlab {
namespace {

constexpr std::string_view delimiters = "\t;,| ";  // in the order of delimiter_names
constexpr char no_delimiter = '\x1F';

std::size_t line_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size() && text[length] != '\n' && text[length] != '\r') ++length;
  for (const std::string_view end : {"\r\r\n", "\r\n"}) {
    if (text.substr(length).starts_with(end)) return length + end.size();
  }
  return std::min(text.size(), length + 1);
}

/// The text goes to libcsv a line at a time, so that each row's line is known.
void for_each_row(std::string_view text, std::size_t line, char delimiter,
                  const std::string& source, const RowVisitor& visit) {
  struct State {
    Names cells;
    std::size_t count = 0;
    bool complete = false;
    bool skips_empty;
  } state{{}, 0, false, delimiter == ' '};
  const auto on_cell = [](void* bytes, std::size_t size, void* data) {
    State& row = *static_cast<State*>(data);
    if ((size == 0 && row.skips_empty) || row.count > 2 * most_columns) return;
    if (row.count == row.cells.size()) row.cells.emplace_back();
    row.cells[row.count++] = trim({static_cast<char*>(bytes), size});
  };
  const auto on_end = [](int, void* data) { static_cast<State*>(data)->complete = true; };
  csv_parser parser{};
  csv_init(&parser, CSV_STRICT_FINI);
  const std::unique_ptr<csv_parser, void (*)(csv_parser*)> owner(&parser, csv_free);
  csv_set_delim(&parser, delimiter);
  csv_set_blk_size(&parser, 1U << 16U);
  int (*const no_padding)(unsigned char) = [](unsigned char) { return 0; };
  int (*const spaces)(unsigned char) = [](unsigned char letter) { return letter == ' ' ? 1 : 0; };
  csv_set_space_func(&parser, state.skips_empty ? no_padding : spaces);

  for (std::size_t first = line; !text.empty(); ++line) {
    const std::string_view piece = text.substr(0, line_length(text));
    text.remove_prefix(piece.size());
    if (csv_parse(&parser, piece.data(), piece.size(), on_cell, on_end, &state) != piece.size())
      throw std::bad_alloc();
    // A quote that swallows many lines is a mistake, even if a later one happens to close it.
    const bool runs_on =
        !state.complete && parser.quoted != 0 && (text.empty() || line > first + 100);
    if (runs_on && (!text.empty() || !trim(piece).ends_with('"'))) {
      reject(
          "{}, line {}: a double quote is never closed. Put the whole cell in quotes, and write a "
          "quote inside it twice.",
          source, first);
    }
    if (text.empty()) csv_fini(&parser, on_cell, on_end, &state);
    if (!state.complete && parser.quoted != 0) continue;
    state.cells.resize(std::exchange(state.count, 0));
    state.complete = false;
    const bool has_content = std::any_of(state.cells.begin(), state.cells.end(),
                                         [](const auto& cell) { return !cell.empty(); });
    if (has_content && !visit(state.cells, first)) return;
    first = line + 1;
  }
}

}  // namespace

Table read_delimited(std::string_view text, const std::string& source, const ReadOptions& options) {
  std::string candidates(delimiters);
  std::size_t first_line = 1;
  std::string_view hint = text.substr(0, line_length(text));
  if (hint.starts_with('"')) hint.remove_prefix(1);
  // Excel's own hint, which has a line to itself.
  if (options.header != 1 && lower_case(hint.substr(0, 4)) == "sep=" && hint.size() > 5 &&
      hint.find_first_not_of("\",; \t\r\n", 5) == hint.npos) {
    candidates = hint.substr(4, 1);
    text.remove_prefix(line_length(text));
    ++first_line;
  }
  if (!options.delimiter.empty())
    candidates = delimiters.substr(index_of(delimiter_names, options.delimiter), 1);
  const auto rows_by = [&](char delimiter) -> RowSource {
    return [=, &source](const RowVisitor& visit) {
      for_each_row(text, first_line, delimiter, source, visit);
    };
  };
  // The best delimiter gives the most rows of one width under a header. On a tie the earlier wins.
  char best = candidates.size() == 1 ? candidates[0] : no_delimiter;
  std::size_t most = 0;
  for (const char candidate : candidates) {
    try {
      const std::size_t fitting = find_header(rows_by(candidate), options.header).rows_that_fit;
      if (fitting > most) std::tie(best, most) = std::tie(candidate, fitting);
    } catch (const InputError&) {
      const bool in_first_line = text.substr(0, line_length(text)).find(candidate) != text.npos;
      if (most == 0 && in_first_line) throw;
    }
  }
  return build_table(rows_by(best), find_header(rows_by(best), options.header),
                     best != ';' && best != '\t', source, options);
}

}  // namespace covlab
