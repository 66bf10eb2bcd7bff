// Everything around one local optimisation: its starts, further ones, and the conventions for signs
// and labels.
#pragma once

#include <vector>

#include "covlab/random.hpp"
#include "estimation/ml/search/local_search.hpp"

namespace covlab {

struct Search {
  Maximum best;
  std::vector<double>
      values;  ///< where each local optimisation ended; missing if it could not start
};

/// The best maximum that the method finds from the problem's own starts.
Search find_maximum(const Problem& problem, const MaximumLikelihood& options, Random& random,
                    Counts& counts);

/// The same from `natural`.
Search find_maximum_from(const Problem& problem, const Vector& natural,
                         const MaximumLikelihood& options, Random& random);

/// Estimates that serve as a start; the problem's own start where they are not a proper maximum.
Vector rough_estimates(const Problem& problem, int max_iterations, Counts& counts);

/// The parameters that the scores cannot tell apart near the problem's own starts.
std::vector<int> unidentified_at_starts(const Problem& problem);

/// The values of the local optimisations that ended at a lower maximum than the best.
std::vector<double> lower_values(const Problem& problem, const Search& search);

}  // namespace covlab
