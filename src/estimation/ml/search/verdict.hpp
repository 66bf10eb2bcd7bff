#pragma once

#include <vector>

#include "estimation/ml/options.hpp"
#include "estimation/ml/search/maximum.hpp"

namespace covlab {

/// What a maximum amounts to, in the user's terms.
struct Verdict {
  Status status = Status::converged;
  Names remarks{};
  std::vector<int> without_errors{};  ///< natural parameters whose standard error has no meaning
  bool has_errors = true;
  Matrix basis{};  ///< W with W'HW = I, over the directions that the data determine
};

Verdict judge(const Problem& problem, const Maximum& maximum, const OptimizerOptions& options);

}  // namespace covlab
