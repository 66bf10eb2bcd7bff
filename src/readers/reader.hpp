// The one reader of data. The format is told from a file's content, not from its name.
#pragma once

#include <functional>
#include <optional>

#include "base/text.hpp"
#include "covlab/table.hpp"
#include "os/files.hpp"

namespace covlab {

inline const Names usual_missing{"NA", ".", "NaN", "nan", "#N/A"};
/// Whether it is how Excel, SQL, pandas, R or Stata otherwise write a missing value. Such a cell is
/// missing too in a column that is used, unless the options have their own list.
bool is_other_missing(std::string_view text);

/// What the caller will do with a file's columns, which decides how they are read.
struct ColumnUse {
  std::optional<Names> read{};  ///< the others have no say, and are left out; all when absent
  Names ids{};                  ///< those whose values only tell rows apart
  /// Keeps the others too, as they are written. A checksum of the whole file rests on that reading.
  bool keeps_others = false;
};

/// What settles a file that can be read in two ways. An empty value leaves it to the reader.
struct ReadOptions {
  std::string delimiter{};            ///< one of delimiter_names
  std::string decimal{};              ///< "point" or "comma"
  std::string encoding{};             ///< as iconv names it
  std::string sheet{};                ///< a workbook's, by name or by number
  std::size_t header = 0;             ///< the line of the column names
  std::string letter_case{};          ///< "merge" or "keep" texts that differ only in case
  Names missing = usual_missing;      ///< and an empty cell
  std::optional<std::size_t> skip{};  ///< how many rows under the names are no data
  Names text{};                       ///< columns that are categories, whatever they look like
  std::string totals{};               ///< "keep" takes rows of totals for data

  ColumnUse use{};
  /// Hears of what was left out, or may be misread. Without it a row of totals is refused.
  std::function<void(const std::string&)> warn{};
};

inline const Names delimiter_names{"tab", "semicolon", "comma", "bar", "space"};
inline constexpr std::size_t most_columns = 20000;
inline constexpr double most_cells = 2e9;

/// `source` names the bytes in messages. Throws InputError.
Table parse_table(std::string bytes, const std::string& source, const ReadOptions& options = {});

/// "-" is standard input.
Table read_table(const Path& path, const ReadOptions& options = {});

}  // namespace covlab
