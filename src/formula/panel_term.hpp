// lag(), first() and person_mean(), which look at a person's other rows. To a formula each is just
// a column, whose name is the call itself, such as "lag(y, 2)". sample/panel.hpp computes them.
#pragma once

#include "formula/expression.hpp"

namespace covlab {

struct PanelTerm {
  enum class Function { lag, first, person_mean };
  static inline const Names function_names{"lag", "first", "person_mean"};
  static constexpr double longest_lag = 1e9;

  /// Nothing unless the name is such a call.
  static std::optional<PanelTerm> named(const std::string& name);

  /// Its column. A lag that has `parameters` in it is taken of the data alone, so lag(y - b*x) is
  /// lag(y) - b*lag(x). Throws Misuse where that cannot be done.
  [[nodiscard]] Expression formula(const Names& parameters = {}) const;

  Function function;
  Expression of;
  int periods = 1;  ///< of a lag
};

/// The panel terms among the names and within those, each after the ones that it uses.
Names panel_terms_in(const Names& names);
/// The names, with each panel term replaced by the columns that it is computed from.
Names plain_columns(const Names& names);
/// Whether the name is a panel term that is computed from one of these columns.
bool looks_at(const std::string& name, const Names& columns);
/// The formula with each plain name replaced, inside its panel terms too.
Expression with_names_replaced(const Formula& formula,
                               const std::function<Expression(const std::string&)>& replacement,
                               const Names& parameters = {});
/// A panel term as formulas name it, however it is spaced. Any other name stays as it is.
std::string usual_spelling(const std::string& name);

/// The canonical text, without its outer brackets and the backticks that it can do without.
std::string as_written(const Expression& formula);

}  // namespace covlab
