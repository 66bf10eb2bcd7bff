// Nonlinear least squares for one continuous outcome by itself, as a start. A candidate's value is
// minus the weighted sum of squared residuals.
#pragma once

#include <vector>

#include "models/common/start_search.hpp"
#include "models/system/means.hpp"
#include "optimise/least_squares.hpp"

namespace covlab::systems {

class LeastSquares {
 public:
  /// It moves `linear` and `nonlinear`. Given the second, the formula is linear in the first.
  LeastSquares(const Predictor& formula, const Vector& response, const Vector& weights,
               std::vector<int> linear, std::vector<int> nonlinear);

  /// With the linear coefficients at their best.
  [[nodiscard]] Candidate projected(Vector natural) const;

  /// Searches all the coefficients.
  [[nodiscard]] Candidate descend(Vector natural) const;

  /// Searches the nonlinear ones, with the others always at their best. That straightens the
  /// valleys that those make (Golub and Pereyra 1973, with the Jacobian of Kaufman 1975).
  [[nodiscard]] Candidate descend_projected(Vector natural) const;

 private:
  /// The Jacobian is by the linear coefficients, and then the others.
  [[nodiscard]] optimise::Residuals residuals_at(const Vector& natural) const;
  [[nodiscard]] Candidate at(const Vector& natural) const;

  const Predictor& formula_;
  Vector response_;
  Vector roots_;  // of the weights
  std::vector<int> linear_, nonlinear_, all_;
};

}  // namespace covlab::systems
