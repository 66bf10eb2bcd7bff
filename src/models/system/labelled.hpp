// Outcomes whose columns have value labels; table/labels.hpp has the rule.
#pragma once

#include "models/system/layout.hpp"

namespace covlab::systems {

/// `table` with each such outcome's values standing for its levels; nothing when it has none.
std::optional<Table> with_outcome_values(const Spec& spec, const Table& table);
/// The same for a prediction, in which a factor has the order that it had in the fit.
std::optional<Table> with_fitted_values(const Spec& spec, const Table& table, const Levels& fitted);

/// Adds each such outcome's codes and labels to `levels`, for a prediction to find there.
void remember_labels(const Layout& layout, const Table& table, Levels& levels);

/// The column that an outcome with these positions among its levels had in the fit's file; nothing
/// unless that had labels.
std::optional<Column> labelled_column(const Layout& layout, const Outcome& outcome,
                                      const std::vector<int>& positions);

/// What was used, of each column whose labels and codes disagree.
Names remarks_on_labels(const Layout& layout, const Table& table);

}  // namespace covlab::systems
