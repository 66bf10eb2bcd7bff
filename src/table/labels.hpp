// The one rule for value labels, which Stata and SPSS files put on numeric codes.
//
// A column is matched with a model's levels wholly by label or wholly by code. It is by label when
// a level is a word, or when the labels have every level. That depends on the labels alone, so it
// is the same in any rows. A formula then takes an outcome for its level, and a comparison for its
// code.
#pragma once

#include <string>

#include "table/levels.hpp"

namespace covlab {

bool is_matched_by_label(const Column& column, const Names& levels);

/// An outcome that is matched by label, with the values that its levels stand for in a formula: 0
/// and 1 for a binary one, or the levels themselves where they are numbers. Any other is unchanged.
Column with_level_values(Column column, const Names& levels, bool is_binary);

/// The way back.
Column with_own_codes(Column column);

/// What was used of an outcome, if its labels and its codes disagree; or else empty.
std::string remark_on_outcome(const Column& column, const Names& levels, bool is_binary);

/// The same for a column that is taken as a number.
std::string remark_on_number(const Column& column);

}  // namespace covlab
