// Columns seen as categories, whether they hold numbers or text.
#pragma once

#include <map>

#include "base/text.hpp"
#include "covlab/table.hpp"

namespace covlab {

/// The levels of some columns, by column name.
using Levels = std::map<std::string, Names>;
/// A yes or no for each row of a table.
using Mask = std::vector<char>;

inline constexpr std::size_t most_levels = 1000;

/// The distinct values in the chosen rows: numbers in numerical order, and text in its own order or
/// else by its bytes.
Names distinct_levels(const Column& column, const Mask& rows, std::size_t most = most_levels);

/// The position in `levels` of each chosen row's value; -1 for the other rows and for missing
/// cells. "2.0" is the level "2". Any other value is an InputError. table/labels.hpp has the rule
/// for labelled codes.
std::vector<int> level_codes(const Table& table, const Column& column, const Names& levels,
                             const Mask& rows);

/// The column that holds levels[code], or nothing for a negative code. It is numeric when every
/// level is a number, just as it would be when read from a file.
Column column_of_levels(std::string name, const Names& levels, const std::vector<int>& codes);

/// The pair that the column uses: 0 and 1, no and yes, false and true, or a factor's two levels.
Names binary_levels(const Column& column);

/// Throws InputError for a text column that the reader suspects of being numbers.
void reject_stray_words(const Column& column);

/// The levels of a column that is a factor in the chosen rows, in that order; none for a numeric
/// one. Labelled codes are a factor when each has a label, unless they are 0 and 1. Throws
/// InputError when only a few lack one.
Names factor_levels(const Table& table, const Column& column, const Mask& rows,
                    std::size_t most = most_levels);

/// Marks a simulated text column's labels as all the levels that it could have taken.
Column with_designed_levels(Column column);
/// Those, in that order; none for any other column.
Names designed_levels(const Column& column);

/// The position of `text` among `levels`, as written, as a number, or as text that looks the same
/// but for letter case; or -1.
int find_level(const Names& levels, const std::string& text);

}  // namespace covlab
