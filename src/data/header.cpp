#include <map>

#include "data/cells.hpp"
#include "data/numbers.hpp"

namespace covlab {
namespace {

constexpr std::size_t sampled_rows = 100;

bool is_number(const std::string& cell) { return number_with('.', cell) || number_with(',', cell); }

std::size_t filled(const Names& cells) {
  return cells.size() - std::count(cells.begin(), cells.end(), "");
}

/// Without the empty cells that trailing separators leave.
std::size_t length_of(const Names& cells) {
  std::size_t length = cells.size();
  while (length > 0 && cells[length - 1].empty()) --length;
  return length;
}

}  // namespace

Header find_header(const RowSource& rows, std::size_t line) {
  std::vector<std::pair<Names, std::size_t>> sample;
  rows([&](const Names& cells, std::size_t at) {
    if (at >= line) sample.emplace_back(cells, at);
    return sample.size() < sampled_rows;
  });
  std::map<std::size_t, std::size_t> widths;
  std::size_t width = 0;
  std::size_t fullest = 0;
  for (const auto& [cells, at] : sample) {
    if (++widths[cells.size()] >= widths[width]) width = cells.size();
  }
  for (const auto& [cells, at] : sample)
    fullest = std::max(fullest, cells.size() == width ? filled(cells) : 0);
  for (std::size_t k = 0; k < sample.size(); ++k) {
    const Names& cells = sample[k].first;
    // A title fills few cells, or has another width than the row of names below it.
    const bool sparse = 2 * (filled(cells) + (cells[0].empty() ? 1 : 0)) <= fullest &&
                        (cells.size() > 1 || width > 2);
    const bool names_follow =
        k + 1 < sample.size() && sample[k + 1].first.size() == width && cells.size() != width &&
        2 * filled(sample[k + 1].first) > fullest &&
        std::none_of(sample[k + 1].first.begin(), sample[k + 1].first.end(), is_number);
    if (line == 0 && (sparse || names_follow)) continue;
    if (line == 0 && static_cast<std::size_t>(
                         std::count_if(cells.begin(), cells.end(), is_number)) == filled(cells))
      break;
    Header header{sample[k].second, cells};
    header.names.resize(length_of(cells));
    for (std::size_t later = k; later < sample.size(); ++later) {
      const Names& row = sample[later].first;
      if (row.size() == width && cells.size() + 1 == width && length_of(row) == width)
        header.row_names = true;
      if (row.size() == width || later == k)
        header.rows_that_fit += row.size() + 1 >= width && width > 1 ? 1 : 0;
    }
    // A column at the end may have data but no name.
    if (!header.row_names && cells.size() == width) {
      for (const auto& [row, at] : sample)
        header.names.resize(
            std::max(header.names.size(), at > header.line ? std::min(width, length_of(row)) : 0));
    }
    if (length_of(cells) + 2 <= fullest && cells.size() + 1 < width) header.rows_that_fit = 0;
    return header;
  }
  return {};
}

}  // namespace covlab
