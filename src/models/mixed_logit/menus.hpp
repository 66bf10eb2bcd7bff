// A table's choices, with their utilities in pieces that a Panel can lay out.
#pragma once

#include "formula/code.hpp"
#include "models/system/layout.hpp"

namespace covlab::mixed_logit {

/// The utilities as compiled code. Each is Σ factor · column + a rest that will not separate.
struct Utilities {
  /// The register that holds a derivative of a factor, or of the rest, by a parameter.
  struct Slope {
    int factor, parameter, value;
  };
  /// And a factor's second derivative, by `parameter` and by one that is not after it.
  struct SecondSlope {
    int factor, parameter, other, value;
  };

  /// Its inputs are the parameters; `factors` are the registers that multiply the columns.
  Code per_person{Names()};
  std::vector<int> factors{};
  /// Its inputs are the parameters, then `rest_columns` more. It has no register when all
  /// separates.
  Code rest{Names()};
  int rest_columns = 0;
  int rest_register = -1;

  std::vector<Slope> factor_slopes{}, rest_slopes{};
  std::vector<SecondSlope> second_slopes{};
  /// The instructions that the values alone need; those of the derivatives follow.
  std::size_t factor_steps = 0, rest_steps = 0;
  /// Those that the factors' first derivatives need too.
  std::size_t slope_steps = 0;
};

/// For each row, the alternatives that are available, with the chosen one first. There are none
/// where nothing was chosen.
std::vector<std::vector<int>> chosen_first(const std::vector<int>& chosen,
                                           const std::vector<Mask>& available);

struct Menus {
  /// `formulas` are the alternatives' utilities, and `choices` as chosen_first() gives them.
  Menus(const std::vector<Expression>& formulas, const Names& parameters, const Table& table,
        std::vector<std::vector<int>> choices);
  /// As the user stated them, with a choice in every row.
  Menus(const systems::Spec& spec, const Table& table);

  using Columns = std::vector<std::vector<double>>;

  std::shared_ptr<const Utilities> utilities;
  std::vector<std::vector<int>> alternatives;  ///< by row
  /// By alternative: its term without parameters, and then the column of each factor.
  std::vector<Columns> columns;
  /// By alternative, the inputs of the rest. Those of other alternatives' parts are empty.
  std::vector<Columns> rest_inputs;
};

}  // namespace covlab::mixed_logit
