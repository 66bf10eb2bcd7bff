// What a maximum of a likelihood offers to the methods that build on it.
#pragma once

#include "estimation/ml/search/verdict.hpp"
#include "estimation/solution.hpp"

namespace covlab {

struct Maximised {
  std::shared_ptr<const Problem> problem;
  MaximumLikelihood options;
  Maximum maximum;
  Verdict verdict;
  /// The problem for other data of the same layout. It may be empty.
  std::function<Problem(const Table&)> bind;
};

Solution solution_of(Fit fit, Maximised maximised);

}  // namespace covlab
