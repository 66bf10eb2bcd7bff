#pragma once

#include "formula/function_of_numbers.hpp"

namespace covlab {

/// Splits "a == 0 && b == c" into formulas that are 0 under it. Throws InputError for anything that
/// is not such equations.
std::vector<Formula> restrictions_in(const Formula& null);

/// Of the fit's parameters at these positions. Throws InputError if it has only their errors.
Matrix covariance_at(const Fit& fit, const std::vector<int>& positions);

/// Tests that they are all 0, in any number of fits.
class WaldTest {
 public:
  explicit WaldTest(const std::vector<Formula>& restrictions);

  /// These throw InputError when the fit lacks a parameter or its error.
  [[nodiscard]] HypothesisTest of(const Fit& fit) const;
  [[nodiscard]] double statistic(const Fit& fit) const { return statistic_and_rank(fit).first; }

 private:
  [[nodiscard]] std::pair<double, double> statistic_and_rank(const Fit& fit) const;

  Names names_;
  std::vector<FunctionOfNumbers> programs_;
};

}  // namespace covlab
