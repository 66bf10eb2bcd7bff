#include <csv.h>

#include <array>
#include <bit>
#include <cstring>
#include <memory>

#include "readers/cells.hpp"
#include "readers/formats.hpp"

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

std::size_t count_lines(std::string_view text) {
  std::size_t count = 1;
  for (std::size_t at = text.find('\n'); at != text.npos; at = text.find('\n', at + 1)) ++count;
  return count;
}

FileCell trimmed(std::string_view text) {
  const auto is_plain = [](char letter) { return letter > ' ' && letter <= '~'; };
  return {text.empty() || (is_plain(text.front()) && is_plain(text.back())) ? text : trim(text)};
}

/// The next delimiter, or letter from 0 to the double quote. It looks at eight letters at a time.
const char* next_stop(const char* at, const char* end, char delimiter) {
  constexpr std::uint64_t ones = 0x0101010101010101U;
  for (; std::endian::native == std::endian::little && end - at >= 8; at += 8) {
    std::uint64_t word = 0;
    std::memcpy(&word, at, sizeof word);
    const std::uint64_t others = word ^ (ones * static_cast<unsigned char>(delimiter));
    // The first byte that a subtraction takes below 0 gains a top bit that it did not have.
    const std::uint64_t stops =
        (((word - ones * ('"' + 1)) & ~word) | ((others - ones) & ~others)) & (ones << 7U);
    if (stops != 0) return at + std::countr_zero(stops) / 8;
  }
  while (at < end && *at != delimiter && (*at < 0 || *at > '"')) ++at;
  return at;
}

/// Splits a line that has no quote, and returns its length; 0 if it has one.
std::size_t split_plain(std::string_view text, char delimiter, std::vector<FileCell>& cells) {
  cells.clear();
  const char* first = text.data();
  const char* const end = first + text.size();
  for (const char* at = first;; ++at) {
    at = next_stop(at, end, delimiter);
    const bool ends_line = at == end || *at == '\n' || *at == '\r';
    if (!ends_line && *at == '"') return 0;
    if (!ends_line && *at != delimiter) continue;
    if ((at > first || delimiter != ' ') && cells.size() <= 2 * most_columns)
      cells.emplace_back().text = trimmed({first, at}).text;
    if (ends_line) return at - text.data() + line_length({at, end});
    first = at + 1;
  }
}

/// R's write.table puts a backslash before a quote inside a cell, where CSV doubles it. A backslash
/// that only ends a cell, as in a Windows path, leaves the line as it is.
std::string with_doubled_quotes(std::string_view line, char delimiter) {
  std::string result(line);
  const bool is_odd = std::count(line.begin(), line.end(), '"') % 2 == 1;
  bool is_escaped = false;
  for (std::size_t at = line.find("\\\""); at != line.npos; at = line.find("\\\"", at + 2)) {
    result[at] = '"';
    const char next = at + 2 < line.size() ? line[at + 2] : '\n';
    is_escaped =
        is_escaped || (next == '"' ? is_odd : next != delimiter && next != '\r' && next != '\n');
  }
  return is_escaped ? result : std::string(line);
}

/// Between spaces, libcsv cannot tell "" from padding. So such a cell gets a space, to be trimmed.
std::string with_filled_quotes(std::string_view line) {
  std::string result;
  bool is_inside = false;
  for (std::size_t at = 0; at < line.size(); ++at) {
    result += line[at];
    if (line[at] != '"') continue;
    const bool opens_cell = !is_inside && (at == 0 || line[at - 1] == ' ');
    if (opens_cell && line.substr(at + 1).starts_with('"') && !line.substr(at + 2).starts_with('"'))
      result += ' ';
    is_inside = !is_inside;
  }
  return result;
}

/// A cell that goes on after its closing quote, as in "Too dear" I said, is plain text up to the
/// next delimiter. Gives the line with each such cell quoted whole; empty if it has none.
std::string with_stray_quotes_kept(std::string_view line, char delimiter) {
  const std::string ends{delimiter, '\r', '\n'};
  std::string result;
  bool has_stray = false;
  while (!line.empty()) {
    std::size_t closing = 0;
    if (const std::size_t first = line.find_first_not_of(' ');
        first != line.npos && line[first] == '"') {
      closing = line.find('"', first + 1);
      while (closing != line.npos && line.substr(closing + 1).starts_with('"'))
        closing = line.find('"', closing + 2);
    }
    const std::size_t end = std::min(line.find_first_of(ends, closing), line.size());
    if (closing == 0 || closing == line.npos || trim(line.substr(closing, end - closing)) == "\"") {
      result += line.substr(0, end);
    } else {
      has_stray = true;
      result += '"';
      for (const char letter : line.substr(0, end)) result.append(letter == '"' ? 2 : 1, letter);
      result += '"';
    }
    result += line.substr(end, 1);
    line.remove_prefix(std::min(end + 1, line.size()));
  }
  return has_stray ? result : "";
}

/// Whether the first two lines would each be a row of `width` cells, with numbers in the same
/// place, if quotes meant nothing.
bool begins_with_two_rows(std::string_view text, char delimiter, std::size_t width) {
  std::array<std::vector<char>, 2> numbers;
  for (std::vector<char>& of_line : numbers) {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of("\r\n")));
    std::string line(text.substr(0, line_length(text)));
    text.remove_prefix(line.size());
    std::ranges::replace(line, '"', '_');
    std::vector<FileCell> cells;
    split_plain(line, delimiter, cells);
    if (cells.size() < std::max<std::size_t>(width, 2)) return false;
    for (const FileCell& cell : cells) of_line.push_back(cell.is_number() ? 1 : 0);
  }
  // A delimiter in a comment moves the cells after it, so they are counted from both ends.
  for (std::size_t k = 0; k < width; ++k) {
    const auto from_end = static_cast<std::ptrdiff_t>(k);
    if ((numbers[0][k] != 0 && numbers[1][k] != 0) ||
        (numbers[0].rbegin()[from_end] != 0 && numbers[1].rbegin()[from_end] != 0))
      return true;
  }
  return !contains(numbers[0], 1) && numbers[0].size() == width && numbers[1].size() == width;
}

/// Rows with quotes go to libcsv, a line at a time, so that each row's line is known.
class QuotedRows {
 public:
  QuotedRows(char delimiter, const std::string& source) : delimiter_(delimiter), source_(source) {
    csv_init(&parser_, CSV_STRICT_FINI);
    csv_set_delim(&parser_, delimiter);
    csv_set_blk_size(&parser_, 1U << 16U);
    int (*const no_padding)(unsigned char) = [](unsigned char) { return 0; };
    int (*const spaces)(unsigned char) = [](unsigned char letter) { return letter == ' ' ? 1 : 0; };
    csv_set_space_func(&parser_, delimiter == ' ' ? no_padding : spaces);
  }
  QuotedRows(const QuotedRows&) = delete;
  QuotedRows& operator=(const QuotedRows&) = delete;
  ~QuotedRows() { csv_free(&parser_); }

  /// Takes one row off `text`, and moves `line` to its last line.
  void read(std::string_view& text, std::size_t& line, std::vector<FileCell>& cells) {
    // A quote that swallows this many lines is a mistake, even if a later one happens to close it.
    constexpr std::size_t most_lines = 100;
    letters_.clear();
    ends_.clear();
    complete_ = false;
    const std::string_view whole = text;
    const std::size_t first = line;
    for (;; ++line) {
      std::string_view piece = text.substr(0, line_length(text));
      text.remove_prefix(piece.size());
      const std::string doubled =
          piece.find("\\\"") == piece.npos ? "" : with_doubled_quotes(piece, delimiter_);
      if (!doubled.empty()) piece = doubled;
      const std::string filled =
          delimiter_ == ' ' && line == first ? with_filled_quotes(piece) : "";
      if (!filled.empty()) piece = filled;
      feed(piece, line == first);
      const bool is_open = !complete_ && parser_.quoted != 0;
      if (is_open && text.empty() && !trim(piece).ends_with('"')) {
        reject("{}, line {}: a double quote is never closed. {}", source_, first, remedy);
      }
      if (is_open && line + 1 >= first + most_lines && !text.empty()) {
        reject("{}, line {}: a double quote is not closed within the limit of {} lines. {}",
               source_, first, most_lines, remedy);
      }
      if (text.empty() && csv_fini(&parser_, on_cell, on_end, this) != 0) {
        reject("{}, line {}: a double quote is never closed. Write a quote inside a cell twice.",
               source_, first);
      }
      if (!is_open || text.empty()) break;
    }
    if (line > first && begins_with_two_rows(whole, delimiter_, ends_.size())) {
      reject("{}, line {}: a stray double quote or a ditto mark joins the rows down to line {}. {}",
             source_, first, line, remedy);
    }
    cells.clear();
    for (std::size_t k = 0, from = 0; k < ends_.size(); from = ends_[k++])
      cells.push_back(trimmed(std::string_view(letters_).substr(from, ends_[k] - from)));
  }

 private:
  static constexpr std::string_view remedy =
      "Put the whole cell in quotes, and write a quote inside it twice.";

  void feed(std::string_view piece, bool begins_row) {
    if (csv_parse(&parser_, piece.data(), piece.size(), on_cell, on_end, this) != piece.size())
      throw std::bad_alloc();
    if (!begins_row || complete_ || parser_.quoted == 0) return;
    const std::string mended = with_stray_quotes_kept(piece, delimiter_);
    if (mended.empty()) return;
    csv_set_opts(&parser_, 0);
    csv_fini(&parser_, nullptr, nullptr, nullptr);
    csv_set_opts(&parser_, CSV_STRICT_FINI);
    letters_.clear();
    ends_.clear();
    feed(mended, false);
  }

  static void on_cell(void* bytes, std::size_t size, void* data) {
    QuotedRows& self = *static_cast<QuotedRows*>(data);
    if ((size == 0 && self.delimiter_ == ' ') || self.ends_.size() > 2 * most_columns) return;
    if (size > 0) self.letters_.append(static_cast<char*>(bytes), size);
    self.ends_.push_back(self.letters_.size());
  }
  static void on_end(int /*ending*/, void* data) {
    static_cast<QuotedRows*>(data)->complete_ = true;
  }

  csv_parser parser_{};
  char delimiter_;
  const std::string& source_;
  std::string letters_;
  std::vector<std::size_t> ends_;  // of the cells, in `letters_`
  bool complete_ = false;
};

void for_each_row(std::string_view text, std::size_t line, char delimiter,
                  const std::string& source, const RowVisitor& visit) {
  QuotedRows quoted(delimiter, source);
  std::vector<FileCell> cells;
  for (; !text.empty(); ++line) {
    const std::size_t first = line;
    const std::size_t length = split_plain(text, delimiter, cells);
    text.remove_prefix(length);
    if (length == 0) quoted.read(text, line, cells);
    if (!std::all_of(cells.begin(), cells.end(), std::mem_fn(&FileCell::empty)) &&
        !visit(cells, first))
      return;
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
      const std::size_t fitting = find_header(rows_by(candidate), options).rows_that_fit;
      if (fitting > most) std::tie(best, most) = std::tie(candidate, fitting);
    } catch (const InputError&) {
      const bool in_first_line = text.substr(0, line_length(text)).find(candidate) != text.npos;
      if (most == 0 && in_first_line) throw;
    }
  }
  const auto header = find_header(rows_by(best), options);
  const std::size_t full_rows = text.size() / std::max<std::size_t>(1, header.names.size());
  return build_table({.rows = rows_by(best),
                      .header = header,
                      .source = source,
                      .point_is_usual = best != ';' && best != '\t',
                      .most_rows = std::min(count_lines(text), full_rows)},
                     options);
}

}  // namespace covlab
