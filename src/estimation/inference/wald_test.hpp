#pragma once

#include "formula/expression.hpp"

namespace covlab {

/// Splits "a == 0 && b == c" into formulas that are 0 under it. Throws InputError for anything that
/// is not such equations.
std::vector<Formula> restrictions_in(const Formula& null);

/// Tests that they are all 0. Throws InputError when the fit lacks a parameter or its error.
HypothesisTest wald_test(const Fit& fit, const std::vector<Formula>& restrictions);

}  // namespace covlab
