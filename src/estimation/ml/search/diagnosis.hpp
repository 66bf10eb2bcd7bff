// Why a likelihood is flat where a search ended, or why the search could not end. Nothing here
// takes a step: it only evaluates the likelihood at points of its own choosing.
#pragma once

#include "covlab/random.hpp"
#include "estimation/ml/search/accuracy.hpp"
#include "estimation/ml/search/maximum.hpp"
#include "models/log_likelihood.hpp"

namespace covlab {

/// Fills in the separation, and the parameters that are unidentified near `centres` or diverging.
/// It costs nothing at a well curved maximum of a linear model.
void diagnose(const Problem& problem, const std::vector<Vector>& centres, LogLikelihood& criterion,
              Maximum& maximum);

/// The noise of random points curves a likelihood where it should be flat. `accuracy` is at the
/// maximum, with scores.
void diagnose_simulation(const Problem& problem, const std::vector<Vector>& centres,
                         const Accuracy& accuracy, Maximum& maximum);

/// The parameters that the scores cannot tell apart in general position near any of `centres`.
std::vector<int> unidentified_near(const Problem& problem, const std::vector<Vector>& centres);

/// The θ of `natural`, moved at random: by `size` times two of a coordinate's steps, or, where it
/// has none, by `size` times what moves one row's log-likelihood by about a half.
Vector scattered(LogLikelihood& criterion, const optimise::Domain& domain, const Vector& natural,
                 double size, Random& random);

}  // namespace covlab
