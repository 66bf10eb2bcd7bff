// Nonlinear least squares for one continuous outcome by itself, as a start.
#pragma once

#include <vector>

#include "models/system/means.hpp"

namespace covlab::systems {

class LeastSquares {
 public:
  struct Solution {
    Vector natural;
    double squares = infinity;  ///< the weighted sum of squared residuals
  };

  /// It moves `linear` and `nonlinear`. Given the second, the formula is linear in the first.
  LeastSquares(const Predictor& formula, Vector response, const Vector& weights,
               std::vector<int> linear, const std::vector<int>& nonlinear);

  /// With the linear coefficients at their best.
  [[nodiscard]] Solution projected(const Vector& natural) const;

  /// Levenberg and Marquardt's method. With `projects`, the linear coefficients are put at their
  /// best after every step, which straightens the valleys that they make (Golub and Pereyra 1973).
  [[nodiscard]] Solution descend(const Vector& natural, bool projects) const;

 private:
  struct Linearised {
    Vector residuals;
    Matrix slopes;
  };
  [[nodiscard]] Linearised linearised(const Vector& natural, const std::vector<int>& by) const;
  [[nodiscard]] Solution at(const Vector& natural) const;

  const Predictor& formula_;
  Vector response_;
  Vector roots_;  // of the weights
  std::vector<int> linear_;
  std::vector<int> all_;
};

}  // namespace covlab::systems
