// Named formulas, each of which uses only those before it. What they have in common is written, and
// computed, once.
#pragma once

#include <cstdint>

#include "formula/expression.hpp"

namespace covlab {

struct Definition {
  std::string name;
  Formula formula;
};
using Definitions = std::vector<Definition>;

/// The two sides of NAME = FORMULA. A formula alone is its own name.
std::pair<std::string, std::string> name_and_formula(const std::string& text);

/// Those that the formula uses, directly or not.
Definitions needed_for(const Definitions& all, const Expression& formula);

/// The formula with no definition left in it. Throws InputError if that would be too long.
Expression written_out(const Definitions& all, const Formula& formula);

/// Evaluates those that have no value yet. One that is the same in every row joins `numbers`, and
/// any other the table. `stream` is that of random draws.
void add_values(const Definitions& some, Table& table, Values& numbers, std::uint64_t stream = 0);

}  // namespace covlab
