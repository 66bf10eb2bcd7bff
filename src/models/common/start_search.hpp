// Looking for starting values: on a grid, and by a few steps in some of the parameters.
#pragma once

#include "models/common/start.hpp"

namespace covlab {

struct Candidate {
  Vector natural;
  double value = -infinity;  ///< higher is better
};

/// Judges a point. It may first move the parameters that are not on the grid.
using Assess = std::function<Candidate(const Vector& natural)>;

/// The points that have a value, best first, when the coefficients `open` take sizes from 1e-6 to
/// 1e3 together. In each of the `sweeps` they then take those one at a time, from the best so far.
std::vector<Candidate> search_grid(const Assess& assess, const Vector& natural,
                                   const std::vector<int>& open, int sweeps = 0);

/// Moves those of `some` that the user did not give toward the maximum, with all else held, and
/// returns the log-likelihood there.
double improve(const Likelihood& likelihood, const Sample& sample, ParameterSet parameters,
               std::vector<int> some, Start& start);

}  // namespace covlab
