#pragma once

#include <string>
#include <vector>

#include "estimation/ml/options.hpp"
#include "models/log_likelihood.hpp"
#include "models/problem.hpp"

namespace covlab {

struct SamplingVariance {
  Matrix natural{};          ///< of the natural parameters; empty if unknown
  double penalty = missing;  ///< tr(H⁻¹J), the effective number of parameters, for a sandwich
  std::string problem{};     ///< why there is none, or none for some
  std::vector<int> without_errors{};
};

/// The variance of the total score by the natural parameters, from rows or from clusters.
Matrix variability(const Problem& problem, const Point& point, const Rule& rule,
                   const MaximumLikelihood& options);

/// `basis` is as in Verdict. The directions outside it count as fixed.
SamplingVariance sampling_variance(const Problem& problem, const Point& point, const Rule& rule,
                                   const Matrix& basis, const MaximumLikelihood& options);

}  // namespace covlab
