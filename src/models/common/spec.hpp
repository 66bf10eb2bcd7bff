// What a model of any family states: its parameters, how people differ in them, and what it
// reports.
#pragma once

#include "formula/definitions.hpp"
#include "models/heterogeneity/classes.hpp"
#include "models/heterogeneity/random_coefficients.hpp"
#include "models/model.hpp"
#include "parameters/covariance_forms.hpp"
#include "sample/sample.hpp"

namespace covlab {

/// The average change in an expectation, when a column changes.
struct Effect {
  enum class Measure { change, elasticity, aggregate_elasticity };

  std::string name;
  Formula of;                 ///< what is expected
  Names by;                   ///< one column; in long data, those of several alternatives
  std::string alternative{};  ///< the only one whose long column changes; may be empty
  /// The two values of a difference; none for a derivative.
  Names values{};
  Measure measure = Measure::change;
  std::string place{};
  std::optional<Formula> where{};  ///< the rows that it is averaged over, if not all
};

/// Constants that take a value of their own in each group of rows: fixed effects. A fit has them as
/// parameters and concentrates them out. To a simulation or a prediction they are columns.
struct Absorbed {
  std::string column{};  ///< of the groups
  Names constants{};
  std::string place{};

  [[nodiscard]] bool empty() const { return constants.empty(); }
};

struct CommonSpec {
  std::string place{};
  Names parameters{};
  RandomCoefficients random{};
  RandomCoefficients within{};  ///< those of `random` that also vary between a person's rows
  ClassSpec classes{};
  Definitions derived{};  ///< of the reported parameters
  std::vector<Effect> effects{};
  bool averages_population = false;  ///< and not the rows at hand
  Forms forms{};
  Assignments fixed{}, start{};
  std::vector<Tie> equal{};  ///< no two share a parameter
  Names further_columns{};   ///< which a sample keeps, though nothing here reads them
  DataOptions data{};
  Absorbed absorbed{};
  Levels levels{};  ///< of the columns for which the config states them
  /// What stands in the formulas for each random coefficient that is not normal.
  std::map<std::string, Expression> shapes{};

  /// The names in effects, and within mean(), that may be columns.
  [[nodiscard]] Names reported_columns() const;
  /// Whether anything that it reports is an average over the rows.
  [[nodiscard]] bool has_averages() const;

  /// These, and the columns of `where`.
  [[nodiscard]] Names with_selecting(const Names& columns) const;
  /// Whether absorbed constants have yet to be made parameters, as a fit needs them.
  [[nodiscard]] bool lacks_constants() const {
    return !absorbed.empty() && !contains(parameters, absorbed.constants[0]);
  }
  /// `columns` are those that the family reads.
  [[nodiscard]] Structure structure(Names columns, bool panel) const;
  /// A sentence each on the random coefficients, the classes and the constraints.
  [[nodiscard]] Names describe() const;
};

}  // namespace covlab
