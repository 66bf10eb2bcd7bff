#pragma once

#include "models/long_data/layout.hpp"

namespace covlab {

/// A row for each situation, in order of first appearance. Without `with_choices` the outcome's
/// column is not read. Throws InputError, naming the situation and the line, for a repeated
/// alternative, no chosen row or two, or a chosen alternative that is unavailable.
Table widen(const Table& data, const LongLayout& layout, bool with_choices);

/// Long data, with the `outcomes` of `wide`, which has a row for each of their situations.
Table with_outcomes(Table data, const Table& wide, const Names& outcomes, const LongLayout& layout);

/// A study's covariates, in which x_ALTERNATIVE is that alternative's x, with the widened columns.
Table with_widened_columns(Table covariates, const LongLayout& layout);

/// Predictions for each situation of the long `data`, as a row for each of its rows. P(OUTCOME) is
/// that of the row's alternative.
Table in_long_rows(const Table& predicted, const Table& data, const LongLayout& layout);

/// Simulated wide data in the long layout. An unavailable alternative has no row. Covariates alone
/// give a row for every alternative.
Table lengthen(const Table& wide, const LongLayout& layout);

}  // namespace covlab
