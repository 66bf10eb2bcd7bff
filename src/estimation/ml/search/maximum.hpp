#pragma once

#include "models/problem.hpp"
#include "optimise/result.hpp"

namespace covlab {

using optimise::Stop;

/// Where a search of a likelihood ended. Whether it converged, whether it is at a boundary and
/// whether the parameters are identified are separate facts.
struct Maximum : optimise::Result {
  explicit Maximum(optimise::Result result = {}) : Result(std::move(result)) {}
  /// `integration` is the rule by which the result's point was evaluated.
  Maximum(const Problem& problem, optimise::Result result, Rule integration);

  /// Whether a search toward the edges might explain it.
  [[nodiscard]] bool is_flat_without_cause() const {
    return stop == Stop::converged && !flat.empty() && !separation && unidentified.empty();
  }

  Rule rule;
  int iterations = 0;         ///< from its own start
  std::vector<Limit> limits;  ///< the edges, in the user's terms

  std::optional<Limit> separation;
  std::vector<int> unidentified;  ///< wherever the parameters are
  std::vector<int>
      diverging;  ///< coefficients, nonlinear or of a class, whose maximum is at infinity
  std::vector<int> lone_runaways;  ///< those of them that go there each by itself
  /// Where people are integrated over by points: Accuracy::error, and Evaluation::points.
  double mixing_error = missing, mixing_points = missing;
  std::vector<int> noisy;  ///< as Accuracy::noisy_coefficients()
};

Limit singularity(const CorrelatedGroup& group);

/// A positive parameter at 0. A random coefficient's correlations then cease to matter.
Limit vanishing(const ParameterSet& parameters, int p);

}  // namespace covlab
