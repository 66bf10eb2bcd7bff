#include "report/tables/grid.hpp"

#include <numeric>

namespace covlab {
namespace {

/// The label columns, and the data columns from `first` up to `last`.
Grid panel_of(const Grid& grid, std::size_t first, std::size_t last) {
  const bool drops_rows = grid.is_nested && grid.label_columns + last - first < grid.columns();
  Grid panel = grid;
  panel.rows.clear();
  for (std::size_t r = 0; r < grid.rows.size(); ++r) {
    const GridRow& row = grid.rows[r];
    if (grid.is_heading(r) || grid.has_one_value(r)) {
      panel.rows.push_back(row);
      continue;
    }
    GridRow part;
    bool has_value = false;
    for (std::size_t k = 0; k < std::min(row.size(), last); ++k) {
      if (k < grid.label_columns || k >= first) part.push_back(row[k]);
      has_value = has_value || (k >= first && !row[k].text.empty());
    }
    if (has_value || !drops_rows || panel.rows.size() < grid.header_rows)
      panel.rows.push_back(std::move(part));
  }
  return panel;
}

}  // namespace

std::vector<Grid::Span> Grid::spans(std::size_t row) const {
  if (is_heading(row)) return {{rows[row][0], 0, columns()}};
  std::vector<Span> all;
  bool repeats_above = is_nested && row > header_rows && !is_heading(row - 1);
  for (std::size_t k = 0; k < rows[row].size(); ++k) {
    bool repeats_left = is_upper_header(row) && k > label_columns;
    for (std::size_t r = 0; repeats_left && r <= row; ++r)
      repeats_left = rows[r][k] == rows[r][k - 1];
    repeats_above = repeats_above && k + 1 < label_columns && rows[row][k] == rows[row - 1][k];
    if (!repeats_left) all.push_back({repeats_above ? GridCell() : rows[row][k], k, 0});
    ++all.back().count;
  }
  if (has_one_value(row)) all.back().count = columns() - label_columns;
  return all;
}

std::vector<std::size_t> column_widths(const Grid& grid) {
  std::vector<std::size_t> widths(grid.columns());
  // The upper heads come last, so that one widens its first column only by what all of its lack.
  std::vector<std::size_t> order = first_integers(grid.rows.size());
  std::rotate(order.data(), order.data() + grid.header_rows - 1, order.data() + order.size());
  for (const std::size_t row : order) {
    if (grid.is_heading(row)) continue;
    for (const auto& [cell, first, count] : grid.spans(row)) {
      if (grid.has_one_value(row) && count > 1) continue;
      const std::size_t across =
          std::accumulate(&widths[first], &widths[first] + count, 2 * (count - 1));
      widths[first] += std::max(across, display_width(cell.shown())) - across;
    }
  }
  return widths;
}

std::vector<Grid> panels_within(const Grid& grid, const std::vector<std::size_t>& widths,
                                std::size_t room, std::size_t gap) {
  const GridRow& outermost = grid.rows[0];
  const std::size_t of_labels =
      std::accumulate(widths.data(), widths.data() + grid.label_columns, gap * grid.label_columns);
  std::vector<Grid> panels;
  for (std::size_t first = grid.label_columns; first < widths.size() || panels.empty();) {
    std::size_t last = first;
    for (std::size_t used = of_labels;
         last < widths.size() && (last == first || used + widths[last] <= room);)
      used += widths[last++] + gap;
    std::size_t cut = last;
    while (cut > first && cut < widths.size() && outermost[cut] == outermost[cut - 1]) --cut;
    if (cut > first) last = cut;
    panels.push_back(panel_of(grid, first, last));
    first = last;
  }
  return panels;
}

std::vector<Grid> panels_of(const Grid& grid, std::size_t most) {
  const std::vector<std::size_t> ones(grid.columns(), 1);
  return panels_within(grid, ones, grid.label_columns + most, 0);
}

}  // namespace covlab
