// Columns of text: which of their labels are one level, and whether they are numbers after all.
#pragma once

#include <string>

#include "readers/reader.hpp"

namespace covlab {

/// Labels that look the same become one, in their normal form.
void merge_lookalikes(Column& column);

/// Makes a column of TRUE and FALSE, in any letter case, Column::is_logical(). False for any other.
bool make_logical(Column& column);

/// Labels that differ only in letter case are merged, kept or left in doubt.
void settle_case(Column& column, const Table& table, const ReadOptions& options);

/// Why the column is no factor, if it holds amounts with their units, or numbers among words for no
/// answer; or else empty.
std::string doubt_of_words(const Column& column, const Table& table);

/// Why it is none, if a label is a ditto mark or may stand for a missing value; or else empty.
std::string doubt_of_levels(const Column& column, const Table& table);

}  // namespace covlab
