#include "readers/cell_store.hpp"

#include <algorithm>
#include <limits>
#include <new>

namespace covlab {

std::size_t CellStore::keep(std::string_view text) {
  letters_ += trim(text);
  if (letters_.size() > std::numeric_limits<std::uint32_t>::max()) throw std::bad_alloc();
  ends_.push_back(static_cast<std::uint32_t>(letters_.size()));
  return ends_.size() - 1;
}

std::string_view CellStore::text_at(std::size_t number) const {
  const std::size_t first = number == 0 ? 0 : ends_[number - 1];
  return std::string_view(letters_).substr(first, ends_[number] - first);
}

void CellStore::add(std::uint32_t column, double value) {
  columns_.push_back(column);
  values_.push_back(value);
  width_ = std::max<std::size_t>(width_, (column & ~text_bit) + 1);
}

void CellStore::add_number(std::size_t column, double number) {
  if (!std::isnan(number)) add(static_cast<std::uint32_t>(column), number);
}

void CellStore::add_text(std::size_t column, std::size_t text) {
  if (!text_at(text).empty())
    add(static_cast<std::uint32_t>(column) | text_bit, static_cast<double>(text));
}

void CellStore::visit(std::size_t width, bool with_empty, const RowVisitor& visitor) const {
  std::vector<FileCell> cells(std::max(width, width_));
  for (std::size_t r = 0; r < rows_.size(); ++r) {
    const std::size_t end = r + 1 < rows_.size() ? rows_[r + 1].first : columns_.size();
    if (end == rows_[r].first && !with_empty) continue;
    for (std::size_t k = rows_[r].first; k < end; ++k) {
      cells[columns_[k] & ~text_bit] =
          (columns_[k] & text_bit) != 0
              ? FileCell{.text = text_at(static_cast<std::size_t>(values_[k]))}
              : FileCell{.number = values_[k]};
    }
    if (!visitor(cells, rows_[r].line)) return;
    for (std::size_t k = rows_[r].first; k < end; ++k) cells[columns_[k] & ~text_bit] = {};
  }
}

}  // namespace covlab
