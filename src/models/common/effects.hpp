#pragma once

#include "models/common/population_mean.hpp"

namespace covlab {

/// A derivative is blind to comparisons, so those go on reading the column as it was observed,
/// under this name.
inline std::string frozen(const std::string& column) { return "[as observed] " + column; }

/// An expectation in each row of some tables of the same rows. It is missing where a row lacks a
/// column.
using Expected = std::function<std::vector<RowValues>(const std::vector<Table>& tables,
                                                      const Vector& natural, Estimands::Detail)>;

/// The effect, averaged over those rows, as a function of the natural parameters.
Estimands::Procedure average_effect(const Expected& expected, const Effect& effect,
                                    const std::shared_ptr<const WeightedRows>& rows);

}  // namespace covlab
