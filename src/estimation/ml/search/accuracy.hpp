// How far a likelihood that is integrated by points may be from the exact one, judged by a second
// rule.
#pragma once

#include "models/problem.hpp"

namespace covlab {

struct Accuracy {
  Accuracy(const Problem& problem, const Vector& natural, const Rule& rule,
           Want want = Want::values);

  /// With Want::scores: the parameters that take part in a direction of θ whose scores are no
  /// larger than their own error. `jacobian` is that of the natural parameters by θ.
  [[nodiscard]] std::vector<int> within_noise(const Matrix& jacobian) const;

  /// With Want::scores: those whose scores have so large an error that the curvature is no guide.
  [[nodiscard]] std::vector<int> noisy_coefficients(const ParameterSet& parameters) const;

  Evaluation usual, second;
  Vector weights;
  double error = missing;  ///< of the log-likelihood
};

}  // namespace covlab
