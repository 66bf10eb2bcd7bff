// Everything around one climb: further starts, and the conventions for signs and labels.
#pragma once

#include <vector>

#include "estimation/ml/accuracy.hpp"
#include "estimation/ml/maximise.hpp"

namespace covlab {

struct Search {
  Maximum best;
  std::vector<double> values;  ///< where each climb ended; missing for one that could not start
};

/// The best maximum that the method finds from the problem's own starts.
Search find_maximum(Objective& objective, const MaximumLikelihood& options, Random& random);

/// The same from `natural`.
Search find_maximum_from(Objective& objective, const Vector& natural,
                         const MaximumLikelihood& options, Random& random);

/// Estimates that serve as a start; the problem's own start where they are not a proper maximum.
Vector rough_estimates(Objective& objective);

/// Where people differ: starts from the fit in which they do not.
std::vector<Vector> spread_starts(const Problem& problem, int& evaluations);

/// The values of the climbs that ended at a lower maximum than the best.
std::vector<double> lower_values(const Problem& problem, const Search& search);

}  // namespace covlab
