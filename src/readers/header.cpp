#include <algorithm>
#include <map>
#include <set>

#include "base/unicode.hpp"
#include "readers/cells.hpp"
#include "readers/number_formats.hpp"

namespace covlab {
namespace {

constexpr std::size_t sampled_rows = 100;
// No survey tool puts more rows than this under the names.
constexpr std::size_t most_extra_rows = 3;

struct Line {
  Names cells;
  std::size_t number;
};

std::vector<Line> first_rows(const RowSource& rows, std::size_t from) {
  std::vector<Line> sample;
  rows([&](Row cells, std::size_t at) {
    if (at < from) return true;
    Line& line = sample.emplace_back(Line{{}, at});
    for (const FileCell& cell : cells) line.cells.push_back(cell.spelling());
    return sample.size() < sampled_rows;
  });
  return sample;
}

bool is_number(const std::string& cell) { return FileCell{cell}.is_number(); }

std::size_t filled(const Names& cells) {
  return cells.size() - std::count(cells.begin(), cells.end(), "");
}

/// Without the empty cells that trailing separators leave.
std::size_t length_of(const Names& cells) {
  std::size_t length = cells.size();
  while (length > 0 && cells[length - 1].empty()) --length;
  return length;
}

/// Takes numpy's "# " off the front of a line, unless the caller wants a column of that very name.
bool uncomment(Names& cells, std::size_t width, const ReadOptions& options) {
  std::string& first = cells[0];
  if (!first.starts_with('#') || contains(options.use.read.value_or(Names()), first)) return false;
  if (first == "#" && cells.size() == width + 1) {
    cells.erase(cells.begin());
    return true;
  }
  const std::string rest(trim(std::string_view(first).substr(1)));
  const bool is_wanted = options.use.read && contains(*options.use.read, rest);
  if (!is_wanted && (!first.starts_with("# ") || contains(rest, ' '))) return false;
  first = rest;
  return true;
}

/// The position of the names in the sample, judged by the shapes of its rows; its size if none.
std::size_t likeliest_header(const std::vector<Line>& sample, std::size_t width,
                             std::size_t fullest) {
  for (std::size_t k = 0; k < sample.size(); ++k) {
    const Names& cells = sample[k].cells;
    const Names& next = sample[std::min(k + 1, sample.size() - 1)].cells;
    // A title fills few cells, or has another width than the row of names below it.
    const bool sparse = 2 * (filled(cells) + (cells[0].empty() ? 1 : 0)) <= fullest &&
                        (cells.size() > 1 || width > 2);
    const bool names_follow = next.size() == width && cells.size() != width &&
                              2 * filled(next) > fullest &&
                              std::none_of(next.begin(), next.end(), is_number);
    const bool comments_go_on = k + 1 < sample.size() && cells[0].starts_with('#') &&
                                next[0].starts_with('#') &&
                                !sample[(k + sample.size()) / 2].cells[0].starts_with('#');
    if (sparse || names_follow || comments_go_on) continue;
    const auto numbers = std::count_if(cells.begin(), cells.end(), is_number);
    return static_cast<std::size_t>(numbers) == filled(cells) ? sample.size() : k;
  }
  return sample.size();
}

/// Whether the cell is a word, where a column of numbers would have a number or nothing.
bool is_word(const Names& cells, std::size_t k, const ReadOptions& options) {
  return k < cells.size() && !cells[k].empty() && !contains(options.missing, cells[k]) &&
         !is_number(cells[k]);
}

/// Whether the row has words in two or more of the columns that are numbers from `first` on, and a
/// number in none of them.
bool is_worded(const std::vector<Line>& sample, std::size_t row, std::size_t first,
               const ReadOptions& options) {
  const Names& cells = sample[row].cells;
  int words = 0;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    bool has_number = false;
    bool has_word = false;
    for (std::size_t later = first; later < sample.size() && !has_word; ++later) {
      has_word = is_word(sample[later].cells, k, options);
      has_number =
          has_number || (k < sample[later].cells.size() && is_number(sample[later].cells[k]));
    }
    if (has_word || !has_number) continue;
    if (is_number(cells[k])) return false;
    words += is_word(cells, k, options) ? 1 : 0;
  }
  return words >= 2;
}

}  // namespace

bool FileCell::is_number() const {
  return is_stored() || number_with('.', text) || number_with(',', text);
}

std::vector<std::size_t> positions_of(const Names& wanted, const Names& names) {
  const std::set<std::string> there(names.begin(), names.end());
  std::set<std::string> exact;
  std::set<std::string> loose;
  for (const std::string& name : wanted) {
    if (there.contains(name)) {
      exact.insert(name);
    } else {
      loose.insert(folded(name));
    }
  }
  std::vector<std::size_t> positions;
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (exact.contains(names[k]) || (!loose.empty() && loose.contains(folded(names[k]))))
      positions.push_back(k);
  }
  return positions;
}

Header find_header(const RowSource& rows, const ReadOptions& options) {
  std::vector<Line> sample = first_rows(rows, options.header);
  std::map<std::size_t, std::size_t> widths;
  std::size_t width = 0;
  std::size_t fullest = 0;
  for (const auto& [cells, at] : sample) {
    if (++widths[cells.size()] >= widths[width]) width = cells.size();
  }
  for (const auto& [cells, at] : sample)
    fullest = std::max(fullest, cells.size() == width ? filled(cells) : 0);

  std::size_t k = options.header == 0 ? likeliest_header(sample, width, fullest) : 0;
  // Notes in the margin can make the names look like a title.
  const auto wanted_in = [&](std::size_t row) {
    return row < sample.size()
               ? positions_of(options.use.read.value_or(Names()), sample[row].cells).size()
               : 0;
  };
  for (std::size_t above = k; above-- > 0;) {
    if (wanted_in(above) > wanted_in(k) && sample[above].cells.size() == width) k = above;
  }
  if (k == sample.size()) return {};

  Names& cells = sample[k].cells;
  Header header{.line = sample[k].number, .is_comment = uncomment(cells, width, options)};
  header.names.assign(cells.begin(), cells.begin() + static_cast<std::ptrdiff_t>(length_of(cells)));
  header.width = cells.size();
  for (std::size_t later = k; later < sample.size(); ++later) {
    const Names& row = sample[later].cells;
    if (row.size() == width && cells.size() + 1 == width && length_of(row) == width)
      header.row_names = true;
    if (row.size() == width || later == k)
      header.rows_that_fit += row.size() + 1 >= width && width > 1 ? 1 : 0;
  }
  // A column at the end may have data but no name.
  for (std::size_t later = k + 1;
       !header.row_names && cells.size() == width && later < sample.size(); ++later)
    header.names.resize(
        std::max(header.names.size(), std::min(width, length_of(sample[later].cells))));
  if (length_of(cells) + 2 <= fullest && cells.size() + 1 < width) header.rows_that_fit = 0;
  return header;
}

std::size_t last_header_line(const RowSource& rows, const Header& header, const std::string& source,
                             const ReadOptions& options) {
  std::size_t last = header.line;
  if (options.skip) {
    std::size_t left = *options.skip;
    rows([&](Row, std::size_t line) {
      if (line > header.line && left > 0) std::tie(last, left) = std::pair(line, left - 1);
      return left > 0;
    });
    return last;
  }
  const std::vector<Line> sample = first_rows(rows, header.line + 1);
  for (std::size_t count = std::min(most_extra_rows, sample.size()); count > 0; --count) {
    const Names& cells = sample[count - 1].cells;
    const auto is_import_id = [](const std::string& cell) {
      return cell.find("ImportId") != cell.npos && cell.starts_with('{');
    };
    if (std::any_of(cells.begin(), cells.end(), is_import_id)) {
      if (options.warn)
        options.warn(fmt::format("{}: left out {} of Qualtrics's own under the names.", source,
                                 counted(count, "row")));
      return sample[count - 1].number;
    }
    // SurveyMonkey's second row has these under questions of any type.
    const bool has_captions =
        count == 1 && cells[0].empty() &&
        (contains(cells, "Response") || contains(cells, "Open-Ended Response"));
    bool are_worded = sample.size() >= 2 * count + 2;
    for (std::size_t row = 0; row < count && are_worded; ++row)
      are_worded = is_worded(sample, row, count, options);
    if (!has_captions && !are_worded) continue;
    reject(
        "{}, line {} has words where the rows below it have their data, as a survey tool's second "
        "header does. Leave {} out with --skip {}, or keep {} with --skip 0.",
        source, sample[0].number, count == 1 ? "it" : "those rows", count,
        count == 1 ? "it" : "them");
  }
  return last;
}

}  // namespace covlab
