// The one reader of data. The format is told from a file's content, not from its name.
#pragma once

#include "base/files.hpp"
#include "base/text.hpp"
#include "covlab/table.hpp"

namespace covlab {

/// What settles a file that can be read in two ways. An empty value leaves it to the reader.
struct ReadOptions {
  std::string delimiter{};    ///< one of delimiter_names
  std::string decimal{};      ///< "point" or "comma"
  std::string encoding{};     ///< as iconv names it
  std::string sheet{};        ///< a workbook's, by name or by number
  std::size_t header = 0;     ///< the line of the column names
  std::string letter_case{};  ///< "merge" or "keep" texts that differ only in case
  Names missing{"NA", ".", "NaN", "nan", "#N/A"};  ///< and an empty cell
};

inline const Names delimiter_names{"tab", "semicolon", "comma", "bar", "space"};
inline constexpr std::size_t most_columns = 20000;
inline constexpr double most_cells = 2e9;

/// `source` names the bytes in messages. Throws InputError.
Table parse_table(std::string bytes, const std::string& source, const ReadOptions& options = {});

/// "-" is standard input.
Table read_table(const Path& path, const ReadOptions& options = {});

}  // namespace covlab
