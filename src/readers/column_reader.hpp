// One column, from its cells. A first reading learns what they hold, and has the values of a plain
// column of numbers. Any other is then read again, so that its text is as it was written.
#pragma once

#include <array>
#include <map>
#include <unordered_map>

#include "readers/cells.hpp"

namespace covlab {

class ColumnReader {
 public:
  enum class Use {
    value,   ///< numbers if it can be, and otherwise categories
    id,      ///< text, unless numbers tell its cells apart just as well
    text,    ///< categories
    string,  ///< categories, since the file stores them as strings
    other    ///< as `value`, but exactly as it is written
  };
  /// For a decimal point and a decimal comma: whether some column can be read only with that one.
  using Proven = std::array<bool, 2>;

  ColumnReader(std::string name, Use use, const CellFile& file, const ReadOptions& options);

  void survey(const FileCell& cell, std::size_t line);
  void add_proof(Proven& proven) const;
  /// Settles its type. True when it must be read again, by convert().
  bool settle(const Proven& proven);
  void convert(const FileCell& cell);
  /// `table` has its rows, for messages.
  Column finish(const Table& table);

  [[nodiscard]] Use use() const { return use_; }

 private:
  /// The decimal marks, as positions; and neither.
  static constexpr int by_point = 0, by_comma = 1, as_text = -1;

  struct Sighting {
    std::size_t count = 0;
    std::size_t line = 0;  // of the first
    std::string cell{};
    void note(std::string_view text, std::size_t at);
  };
  struct Hash {
    using is_transparent = void;
    std::size_t operator()(std::string_view text) const {
      return std::hash<std::string_view>()(text);
    }
  };

  [[nodiscard]] bool is_missing(const FileCell& cell) const;
  [[nodiscard]] bool is_missing_code(double value) const;
  [[nodiscard]] bool allows(int mark) const { return unreadable_[mark].count == 0; }
  [[nodiscard]] std::optional<double> number(int mark, std::string_view text) const;
  [[nodiscard]] std::string place(const Sighting& at) const;
  /// Whether the comma is ruled out as the decimal mark, and the point is not.
  [[nodiscard]] bool point_leads() const;
  /// False unless the text is a short number that teaches nothing about the column.
  bool add_short_number(std::string_view text);
  /// Turns the ids so far, which were whole numbers, into text.
  void spell_out_ids();
  void add_text(const FileCell& cell);
  /// The decimal mark, or `as_text`.
  int mark_under(const Proven& proven);
  void finish_id(const Table& table);
  void warn_of_labels(const Table& table) const;
  [[nodiscard]] bool is_spelt() const { return use_ != Use::value && use_ != Use::other; }

  Column column_;
  Use use_;
  const CellFile* file_;
  const ReadOptions* options_;
  std::vector<double> missing_codes_;
  std::size_t longest_missing_ = 0;
  bool has_missing_words_ = true;
  bool has_other_missing_ = false;
  bool takes_short_numbers_ = true;
  std::size_t cells_ = 0;
  std::size_t first_line_ = 0;
  std::array<Sighting, 2> unreadable_;  // under each decimal mark
  Sighting two_ways_;                   // cells such as 1,234, whose value depends on the mark
  int mark_ = by_point;
  std::unordered_map<std::string, double, Hash, std::equal_to<>> positions_;  // among the labels
};

}  // namespace covlab
