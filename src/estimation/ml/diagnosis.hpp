// Why a likelihood is flat where a search ended, or why the search could not end.
#pragma once

#include "estimation/ml/accuracy.hpp"
#include "estimation/ml/maximum.hpp"

namespace covlab {

/// Fills in the separation, and the parameters that are unidentified or diverging. It costs nothing
/// at a well curved maximum of a linear model.
void diagnose(Objective& objective, Maximum& maximum);

/// The noise of random points curves a likelihood where it should be flat. `accuracy` is at the
/// maximum, with scores.
void diagnose_simulation(const Problem& problem, const Accuracy& accuracy, Maximum& maximum);

/// The parameters that the scores cannot tell apart at a point in general position near `natural`.
std::vector<int> unidentified_near(const Problem& problem, const Vector& natural);

/// `theta` moved at random: by `size` times two of a coordinate's steps, or, where it has none, by
/// `size` times what moves one row's log-likelihood by about a half.
Vector scattered(Objective& objective, Vector theta, double size, Random& random);

}  // namespace covlab
