#pragma once

#include "estimation/options.hpp"

namespace covlab {

/// Fits a model. A `detailed` fit also has what only a single fit is worth: the covariance of the
/// estimates, the levels, a quadrature's error and the constants-only log-likelihood.
/// Throws InputError when the data do not suit the model.
Fit fit_by_likelihood(const Model& model, const Table& data, const MaximumLikelihood& options,
                      Random& random, bool detailed);

/// The log-likelihood at the starting values.
Fit evaluate_at_start(const Model& model, const Table& data, const MaximumLikelihood& options);

/// The parameters that the scores cannot tell apart at a point in general position; none when the
/// model is locally identified. Throws InputError as fit_by_likelihood() would before fitting.
Names unidentified_parameters(const Model& model, const Table& data,
                              const MaximumLikelihood& options);

/// Throws InputError when the method cannot fit data of this form, whatever their values. Returns
/// the names of the free parameters.
Names require_applicable(const Model& model, const Table& data, const MaximumLikelihood& options);

}  // namespace covlab
