// The cells of a file that is read only once, kept in 12 bytes each besides their text.
#pragma once

#include <cstdint>
#include <deque>

#include "readers/cells.hpp"

namespace covlab {

class CellStore {
 public:
  /// Keeps a text, and returns its number.
  std::size_t keep(std::string_view text);
  [[nodiscard]] std::size_t texts() const { return ends_.size(); }

  void start_row(std::size_t line) { rows_.push_back({line, columns_.size()}); }
  /// These add a cell to the last row. An empty text or a missing number adds none.
  void add_number(std::size_t column, double number);
  void add_text(std::size_t column, std::size_t text);

  [[nodiscard]] bool empty() const { return columns_.empty(); }
  [[nodiscard]] std::size_t width() const { return width_; }

  /// Each row has at least `width` cells. One with no content is passed over unless `with_empty`.
  void visit(std::size_t width, bool with_empty, const RowVisitor& visitor) const;

 private:
  struct RowStart {
    std::size_t line, first;
  };
  static constexpr std::uint32_t text_bit = 1U << 31U;

  [[nodiscard]] std::string_view text_at(std::size_t number) const;
  void add(std::uint32_t column, double value);

  std::deque<RowStart> rows_;
  std::deque<std::uint32_t> columns_;  // with text_bit where the value is a text's number
  std::deque<double> values_;
  std::string letters_;
  std::deque<std::uint32_t> ends_;  // of each text, in `letters_`
  std::size_t width_ = 0;
};

}  // namespace covlab
