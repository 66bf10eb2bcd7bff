// The two copies of the rows that an effect compares, with its column set lower and higher.
#pragma once

#include "models/common/population_mean.hpp"
#include "parameters/estimands.hpp"

namespace covlab {

/// A derivative is blind to comparisons, so those go on reading the column as it was observed,
/// under this name.
inline std::string frozen(const std::string& column) { return "[as observed] " + column; }

/// An expectation in each row of some tables of the same rows. It is missing where a row lacks a
/// column.
using Expected = std::function<std::vector<RowValues>(const std::vector<Table>& tables,
                                                      const Vector& natural, Estimands::Detail)>;

/// How far a derivative reaches down and up in each row. An elasticity's are shares of the value.
struct Steps {
  Vector down{}, up{};
  std::vector<std::size_t> unsettled{};  ///< the rows in which no step gives a derivative

  [[nodiscard]] Steps times(double factor) const { return {factor * down, factor * up}; }
  [[nodiscard]] Steps in(const std::vector<std::size_t>& rows) const {
    return down.size() == 0 ? Steps() : Steps{down(rows), up(rows)};
  }
};

/// How steps are found: each row's is shortened until its difference quotient stops changing.
struct StepSearch {
  double first;        ///< as a share of the column's standard deviation, or of the value
  double toward_zero;  ///< the most, as a share of the value, in a column without negative ones
  double shrink;       ///< the factor between one trial and the next
  double tolerance;    ///< for the relative change of the quotient
};

/// There are none for an effect between two stated values.
Steps find_steps(const Expected& expected, const Effect& effect, const Table& table,
                 const Vector& natural, const StepSearch& search);

struct Contrast {
  std::vector<Table> tables;  ///< the lower and the higher
  Vector distance;            ///< in each row; 1 between stated values
};

/// Throws InputError for a column or a value that the table lacks.
void require_contrast(const Table& table, const Effect& effect);
Contrast contrast_of(const Table& table, const Effect& effect, const Steps& steps);

}  // namespace covlab
