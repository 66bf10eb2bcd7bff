#pragma once
// Which rows of long data make each situation, and which of them is chosen.

#include <span>
#include <string>
#include <vector>

#include "models/long_data/layout.hpp"

namespace covlab {

inline constexpr std::size_t no_row = std::string::npos;

/// It refers to the data and the layout. Situations are numbered in order of first appearance.
class Situations {
 public:
  /// Throws InputError for an empty id, or for an alternative that is repeated or unknown.
  Situations(const Table& data, const LongLayout& layout);

  [[nodiscard]] std::size_t size() const { return first.size(); }
  [[nodiscard]] std::span<const std::size_t> rows_of(std::size_t s) const {
    return std::span(order_).subspan(starts_[s], starts_[s + 1] - starts_[s]);
  }
  /// Each one's chosen row, or no_row where the outcome is missing in all of its rows. Throws
  /// InputError where there is none or more than one.
  [[nodiscard]] std::vector<std::size_t> chosen_rows() const;
  /// A row for each, with the columns that describe a whole situation and the alternative chosen.
  [[nodiscard]] Table as_table(const std::vector<std::size_t>& chosen) const;
  /// `problem` completes "the situation ...".
  [[noreturn]] void fail(std::size_t row, const std::string& problem) const;
  [[noreturn]] void reject_unavailable(std::size_t row) const;

  std::vector<int> situation;      ///< by row
  std::vector<int> alternative;    ///< by row
  std::vector<std::size_t> first;  ///< by situation

 private:
  const Table& data_;
  const LongLayout& layout_;
  std::vector<std::size_t> order_, starts_;
};

/// Each row's situation, numbered from 0. The copies of one that was drawn twice are two.
std::vector<int> situations_of(const Table& data, Names ids);

/// `column` at these rows, under another name. It is missing at no_row.
Column gathered(const Column& column, std::string name, const std::vector<std::size_t>& rows);

}  // namespace covlab
