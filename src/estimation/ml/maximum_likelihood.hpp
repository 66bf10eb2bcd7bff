#pragma once

#include "estimation/solution.hpp"
#include "models/problem.hpp"

namespace covlab {

/// Binds the model. Throws InputError when the method cannot fit data of this form, whatever their
/// values.
Problem problem_for(const Model& model, const Table& data, const MaximumLikelihood& options);

/// A `detailed` fit also has what only a single fit is worth: the covariance of the estimates, the
/// levels, a quadrature's error and the constants-only log-likelihood. Throws InputError when the
/// data plainly cannot identify the parameters.
Fit fit_by_likelihood(const Problem& problem, const MaximumLikelihood& options, Random& random,
                      bool detailed);

/// The same from the model, with what other methods can build on.
Solution solve_by_likelihood(const std::shared_ptr<const Model>& model, const Table& data,
                             const MaximumLikelihood& options, Random& random, bool detailed);

/// The log-likelihood at the starting values.
Fit evaluate_at_start(const Problem& problem, const MaximumLikelihood& options);

/// The parameters that the scores cannot tell apart at a point in general position; none when the
/// model is locally identified. Throws InputError as fit_by_likelihood() would before fitting.
Names unidentified_parameters(const Problem& problem, bool pairwise = false);

}  // namespace covlab
