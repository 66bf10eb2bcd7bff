#pragma once
// The terms of `on`: columns, formulas of columns and products of those. Each gets a coefficient,
// or one for each level of its factors.

#include <functional>
#include <string>
#include <vector>

#include "formula/expression.hpp"
#include "table/levels.hpp"

namespace covlab {

struct Term {
  /// One of the things that it multiplies.
  struct Part {
    std::string name;  ///< as written
    Expression formula;
    bool is_coded = false;     ///< it is factor(x), which takes numbers as levels too
    bool is_contrast = false;  ///< its first level has no coefficient, whatever the other terms
    char sign = '*';           ///< that stands before it

    /// Empty where it is a formula, which cannot be a factor.
    [[nodiscard]] std::string column() const {
      return formula.kind() == Expression::Kind::name ? formula.word() : "";
    }
  };

  static Term of_column(const std::string& name) {
    return {name, {{name, Expression::name(name)}}};
  }
  /// A text that is no formula counts as the name of a column.
  static Term read(const std::string& text, const std::string& place, const Values& constants);

  std::string name;  ///< as written, without backticks
  std::vector<Part> parts;
  std::string fault{};  ///< why it could not be read as a formula
};

std::vector<Term> terms_of_columns(const Names& columns);

/// The positions of these letters outside brackets and quotes.
std::vector<std::size_t> outermost(const std::string& text, std::string_view letters);

/// A column of a design, and what its coefficient is called.
struct Regressor {
  std::string label;
  Expression column;
  int term = -1;         ///< the one that it comes from
  int alternative = -1;  ///< the only one whose utility it enters
};

/// A part's levels; none where it holds numbers.
using LevelsOf = std::function<Names(const Term::Part&)>;

/// A factor leaves out its first level where the rest of its term is a term too, or is nothing.
/// The column `alternative` is a factor that gives no dummies, but Regressor::alternative.
std::vector<Regressor> regressors_of(const std::vector<Term>& terms, const LevelsOf& levels_of,
                                     const std::string& place, const std::string& alternative = "");

/// The levels of a column that is a factor in the chosen rows. `by_design` prefers those that a
/// simulated column could have had.
Names levels_in(const Table& table, const Column& column, bool is_coded, const Mask& rows,
                bool by_design);

/// Throws the fault of a term that is not a column either, unless it looks like a misspelt one.
void require_readable(const std::vector<Term>& terms, const Table& table);

}  // namespace covlab
