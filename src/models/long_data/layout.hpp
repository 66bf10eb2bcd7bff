#pragma once
// How choice data with a row for each alternative are laid out.

#include <optional>
#include <string>
#include <vector>

#include "base/text.hpp"
#include "formula/expression.hpp"
#include "sample/sample.hpp"

namespace covlab {

struct LongLayout {
  struct Alternative {
    std::string name;
    std::optional<Formula> available;
    std::vector<Formula> columns{};  ///< each name that its utility reads, and where
  };

  Names situation;  ///< the columns that together name a situation
  std::string
      alternative;  ///< the column that names each row's alternative; without it, its place does
  std::string outcome{};  ///< the column that marks the chosen row
  std::vector<Alternative> alternatives{};
  Names common{};  ///< columns that describe a whole situation; empty names are passed over
  std::optional<Formula> where{};
  DataOptions design{};        ///< its people, weights and strata
  Names declared{};            ///< the model's parameters, for suggestions
  bool reads_choices = false;  ///< of earlier periods, so that a prediction needs them

  /// The columns that together name a row.
  [[nodiscard]] Names ids() const {
    return alternative.empty() ? situation : joined(situation, {alternative});
  }
};

/// The widened column of one alternative. With an empty `column`, the one that says whether it is
/// available.
inline std::string widened_name(const std::string& column, const std::string& alternative) {
  return column + "[" + alternative + "]";
}

}  // namespace covlab
