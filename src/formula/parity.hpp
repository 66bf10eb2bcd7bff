#pragma once

#include "formula/definitions.hpp"

namespace covlab {

/// Those of `candidates` that must change sign with `name`, if all the formulas are to keep their
/// values. Nothing where no choice does that, as far as sums, products and even functions show.
std::optional<Names> reversed_with(const std::string& name, const Names& candidates,
                                   const Definitions& definitions,
                                   const std::vector<Expression>& formulas);

}  // namespace covlab
