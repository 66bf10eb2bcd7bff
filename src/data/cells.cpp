// The rows are read twice: first to learn what each column holds, then to convert it.
#include "data/cells.hpp"

#include <array>
#include <cmath>
#include <unordered_map>
#include <unordered_set>

#include "covlab/fit.hpp"
#include "data/csv.hpp"
#include "data/numbers.hpp"

namespace covlab {
namespace {

constexpr std::array<char, 2> marks{'.', ','};

struct Sighting {
  std::size_t count = 0;
  std::size_t line = 0;  // of the first
  std::string cell{};

  void note(const std::string& text, std::size_t at) {
    if (count++ > 0) return;
    line = at;
    cell = shortened(text);
  }
};

/// What the first reading learns of a column.
struct Survey {
  std::size_t cells = 0;
  std::array<Sighting, 2> unreadable;  // under each decimal mark
  Sighting two_ways;                   // cells such as 1,234 that have a different value under each

  void note(const std::string& cell, std::size_t line) {
    ++cells;
    // Once a mark is ruled out and the other is not, there is nothing more to learn from it.
    const bool point_leads = unreadable[1].count > 100 && unreadable[0].count == 0;
    const auto point = number_with('.', cell);
    const auto comma = point_leads && point ? std::nullopt : number_with(',', cell);
    if (!point) unreadable[0].note(cell, line);
    if (!comma) unreadable[1].note(cell, line);
    if (point && comma && *point != *comma) two_ways.note(cell, line);
  }

  [[nodiscard]] bool allows(int mark) const { return unreadable[mark].count == 0; }
};

class Builder {
 public:
  Builder(const RowSource& rows, const Header& header, bool point_is_usual,
          const std::string& source, const ReadOptions& options)
      : rows_(rows),
        header_(header),
        point_is_usual_(point_is_usual),
        source_(source),
        options_(options),
        surveys_(header.names.size()) {}

  Table build() {
    std::vector<Column> columns = named_columns();
    survey();
    if (lines_.empty())
      reject("{} has no data. It needs a line of column names, then a line for each row.", source_);
    std::vector<int> chosen;
    Names doubts(columns.size());
    for (std::size_t k = 0; k < columns.size(); ++k) {
      chosen.push_back(mark_of(surveys_[k], columns[k].name, doubts[k]));
      columns[k].values.reserve(lines_.size());
    }
    std::vector<std::unordered_map<std::string, double>> codes(columns.size());
    for_each_row([&](const std::string* cells, std::size_t) {
      for (std::size_t k = 0; k < columns.size(); ++k) {
        Column& column = columns[k];
        if (is_missing(cells[k])) {
          column.values.push_back(missing);
        } else if (chosen[k] >= 0) {
          column.values.push_back(number_with(marks[chosen[k]], cells[k]).value());
        } else {
          const auto [code, is_new] = codes[k].try_emplace(cells[k], column.labels.size());
          if (is_new) column.labels.emplace_back(unguarded(cells[k]));
          column.values.push_back(code->second);
        }
      }
    });
    const std::size_t count = lines_.size();
    Table table(count, source_, std::move(lines_));
    for (std::size_t k = 0; k < columns.size(); ++k) {
      if (!doubts[k].empty()) columns[k].doubt = {doubts[k]};
      add_text_column(table, std::move(columns[k]), options_);
    }
    return table;
  }

 private:
  [[nodiscard]] bool is_missing(const std::string& cell) const {
    return cell.empty() || contains(options_.missing, cell);
  }

  [[nodiscard]] std::vector<Column> named_columns() const {
    if (header_.names.size() > most_columns) {
      reject("{} has {} columns, and the limit is {}. Keep those that the model needs.", source_,
             header_.names.size(), most_columns);
    }
    std::vector<Column> columns;
    std::unordered_map<std::string, std::size_t> seen;
    for (const std::string& cell : header_.names) {
      const std::string name = cell.empty() ? fmt::format("column {}", columns.size() + 1)
                                            : std::string(unguarded(cell));
      const auto [first, is_new] = seen.try_emplace(name, columns.size() + 1);
      if (!is_new) {
        reject(
            "{}, line {}: columns {} and {} are both named '{}'. Rename one, or give the line of "
            "the names with --header.",
            source_, header_.line, first->second, columns.size() + 1, shortened(name));
      }
      columns.push_back({name});
    }
    return columns;
  }

  template <typename Visit>
  void for_each_row(Visit visit) const {
    const std::size_t width = header_.names.size() + (header_.row_names ? 1 : 0);
    const auto is_empty = [](const std::string& cell) { return cell.empty(); };
    rows_([&](const Names& cells, std::size_t line) {
      if (line <= header_.line) return true;
      if (cells.size() < width ||
          !std::all_of(cells.begin() + static_cast<std::ptrdiff_t>(width), cells.end(), is_empty)) {
        reject(
            "{}, line {} has {}, but the header on line {} calls for {}. Add the cells that are "
            "missing, quote those that contain the separator, or use --delimiter or --header.",
            source_, line, counted(cells.size(), "cell"), header_.line, width);
      }
      visit(&cells[header_.row_names ? 1 : 0], line);
      return true;
    });
  }

  void survey() {
    std::unordered_set<std::string> row_names;
    for_each_row([&](const std::string* cells, std::size_t line) {
      // An unquoted decimal comma also gives each row one more cell, but not a name of its own.
      if (header_.row_names && !row_names.insert(cells[-1]).second) {
        reject(
            "{}, line {}: the rows have one more cell than the header, and the first, '{}', is not "
            "a unique row name. "
            "Name every column, and quote the cells that contain the separator.",
            source_, line, shortened(cells[-1]));
      }
      lines_.push_back(line);
      if (static_cast<double>(lines_.size() * surveys_.size()) > most_cells) {
        reject("{} has more than {:g} cells. Keep the columns that the model needs.", source_,
               most_cells);
      }
      for (std::size_t k = 0; k < surveys_.size(); ++k) {
        if (!is_missing(cells[k])) surveys_[k].note(cells[k], line);
      }
    });
    for (const Survey& column : surveys_) {
      for (const int mark : {0, 1})
        proven_[mark] = proven_[mark] || (column.allows(mark) && !column.allows(1 - mark));
    }
  }

  /// The column's decimal mark, or -1 for text. `doubt` says why a column that looks numeric is
  /// not.
  int mark_of(const Survey& column, const std::string& name, std::string& doubt) const {
    const auto place = [&](const Sighting& at) {
      return fmt::format("{}, line {}, column '{}': '{}'", source_, at.line, name, at.cell);
    };
    int mark = column.unreadable[1].count < column.unreadable[0].count ? 1 : 0;
    if (!options_.decimal.empty()) {
      mark = options_.decimal == "comma" ? 1 : 0;
    } else if (column.allows(0) && column.allows(1) && column.two_ways.count > 0) {
      if (point_is_usual_ && !proven_[1] && contains(column.two_ways.cell, '.')) return 0;
      if (proven_[0] != proven_[1]) return proven_[0] ? 0 : 1;
      doubt = place(column.two_ways) +
              " can be read with a decimal mark or with a thousands separator, and no other number "
              "settles it. Say which with --decimal point or --decimal comma.";
      return -1;
    }
    if (column.allows(mark)) return mark;
    if (2 * column.unreadable[mark].count <= column.cells || column.allows(1 - mark)) {
      doubt = fmt::format(
          "{} is not a number with a decimal {}. Correct it, leave it empty if it is missing, or "
          "list it with --missing.",
          place(column.unreadable[mark]), mark == 0 ? "point" : "comma");
    }
    return -1;
  }

  const RowSource& rows_;
  const Header& header_;
  bool point_is_usual_;
  const std::string& source_;
  const ReadOptions& options_;
  std::vector<Survey> surveys_;
  std::vector<std::size_t> lines_;
  std::array<bool, 2> proven_{};  // some column can be read only with this mark
};

}  // namespace

void add_text_column(Table& table, Column column, const ReadOptions& options) {
  std::unordered_map<std::string, std::size_t> numbers;
  Names spellings;  // the first of each
  std::vector<std::size_t> merged;
  for (const std::string& label : column.labels) {
    merged.push_back(numbers.try_emplace(lower_case(label), spellings.size()).first->second);
    if (merged.back() == spellings.size()) spellings.push_back(label);
  }
  const bool varies = spellings.size() < merged.size();
  for (std::size_t row = 0; varies && row < table.rows(); ++row) {
    if (std::isnan(column.values[row])) continue;
    const std::size_t usual = merged[static_cast<std::size_t>(column.values[row])];
    if (options.letter_case == "merge") column.values[row] = static_cast<double>(usual);
    if (!options.letter_case.empty() || !column.doubt.message.empty() ||
        column.text(row) == spellings[usual])
      continue;
    column.doubt = {fmt::format("{}, column '{}': '{}' differs from '{}' only in letter case. Say "
                                "whether they are the same "
                                "with --case merge or --case keep.",
                                table.place(row), column.name, shortened(column.text(row)),
                                shortened(spellings[usual])),
                    true};
  }
  if (options.letter_case == "merge") column.labels = spellings;
  table.set(std::move(column));
}

Table build_table(const RowSource& rows, const Header& header, bool point_is_usual,
                  const std::string& source, const ReadOptions& options) {
  if (header.names.empty()) {
    reject(
        "{} has no data, or no line of column names above it. Add one, or give its line with "
        "--header.",
        source);
  }
  return Builder(rows, header, point_is_usual, source, options).build();
}

}  // namespace covlab
