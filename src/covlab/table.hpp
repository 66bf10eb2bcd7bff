#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#pragma GCC visibility push(default)
namespace covlab {

/// A column of numbers, or of text stored as positions in `labels`. A missing cell is NaN.
struct Column {
  std::string name;
  std::vector<double> values{};
  /// The distinct texts of a text column; empty in a numeric one.
  std::vector<std::string> labels{};
  /// Every value that a simulated column could have taken; empty when unknown. It lets
  /// an estimator notice that a level did not occur.
  std::vector<double> categories{};
  /// Names for a numeric column's codes, as Stata and SPSS files have them.
  std::map<double, std::string> value_labels{};
  /// Why a text column may not be what its file meant. The message is an error for whoever uses it.
  struct Doubt {
    std::string message{};
    bool about_case = false;  ///< and not about whether it holds numbers
  } doubt{};
  /// Where a labelled outcome's values were changed to stand for its levels: the file's code for
  /// each value. Comparisons use the codes.
  std::map<double, double> codes{};
  /// Whether `labels` are in an order of their own, as a factor's levels are.
  bool has_order = false;

  [[nodiscard]] bool is_text() const { return !labels.empty(); }
  /// Whether it is text with the labels false and true, in that order, so that its values are 0
  /// and 1.
  [[nodiscard]] bool is_logical() const;

  /// The same column with other values.
  [[nodiscard]] Column with_values(std::vector<double> others) const;

  /// The cell as a user would write it; empty when missing.
  [[nodiscard]] std::string text(std::size_t row) const;
};

/// Named columns of one length.
class Table {
 public:
  Table() = default;
  /// `source` and `lines` (one for each row, or none) let messages point into a file.
  explicit Table(std::size_t rows, std::string source = "the data",
                 std::vector<std::size_t> lines = {});

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] const std::vector<Column>& columns() const { return columns_; }
  [[nodiscard]] const std::string& source() const { return source_; }

  /// The names of its columns, and of those of its file that were not read.
  [[nodiscard]] std::vector<std::string> known_names() const;
  void set_unread_names(std::vector<std::string> names) { unread_ = std::move(names); }

  /// Adds a column, or replaces the one of that name. Its length must be rows().
  void set(Column column);
  /// Null when there is no such column. In a table from a file, a name may be in another letter
  /// case if only one column then has it.
  [[nodiscard]] const Column* find(std::string_view name) const;
  /// Throws InputError when there is no such column.
  [[nodiscard]] const Column& column(std::string_view name) const;
  /// Throws InputError when the column is absent, or holds text other than false and true.
  [[nodiscard]] const std::vector<double>& numbers(std::string_view name) const;
  /// The given rows, in the given order.
  [[nodiscard]] Table select(const std::vector<std::size_t>& rows) const;
  /// The same for some columns only.
  [[nodiscard]] Table select(const std::vector<std::size_t>& rows,
                             const std::vector<std::string>& names) const;
  /// "file.csv, line 12", for messages.
  [[nodiscard]] std::string place(std::size_t row) const;

 private:
  /// Where a text column first holds something that is not a number.
  [[nodiscard]] std::string first_word(const Column& column) const;

  std::size_t rows_ = 0;
  std::string source_ = "the data";
  std::vector<std::size_t> lines_;
  std::vector<Column> columns_;
  std::vector<std::string> unread_;
  bool from_file_ = false;
  std::map<std::string, std::string>
      first_words_;  // from the table that this one was selected from
};

}  // namespace covlab
#pragma GCC visibility pop
