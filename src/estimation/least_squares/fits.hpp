#pragma once

#include "estimation/least_squares/equations.hpp"
#include "estimation/least_squares/projection.hpp"
#include "models/regressions.hpp"

namespace covlab::regression {

// These two add to `equations`, which are of the model's whole problem and have none yet.

/// Each continuous outcome by two-stage least squares, or without `instruments` by ordinary ones.
Fit fit_by_least_squares(const Regressions& model, const Options& options, bool instruments,
                         bool detailed, Equations& equations);

/// Each by least squares with a control for the outcome that selects or explains it.
Fit fit_by_two_steps(const Regressions& model, const Options& options, Random& random,
                     bool detailed, Equations& equations);

/// Throws InputError for a model that two steps cannot fit, whatever the values of the data.
void require_two_steps(const Regressions& model);

/// Throws InputError, naming the cause, where Projection::fit() has no answer or no residuals.
Projection solved(const Problem& whole, const Regression& regression, const Matrix& design,
                  const Matrix& instruments, const Vector& weights);

}  // namespace covlab::regression
