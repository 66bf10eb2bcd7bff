// A fitted model on any data set, with nothing estimated anew.
#pragma once

#include "covlab/fit.hpp"
#include "models/problem.hpp"

namespace covlab {

class Model;

/// The likelihood of the data, with the fit's levels and with its estimates as the start. Throws
/// InputError if the model has none, or the fit lacks an estimate.
Problem bind_fitted(const Model& model, const Table& data, const Fit& fit);

/// Those of the problem's estimands, with errors from the fit's covariance. The rows count as
/// given.
Fit estimands_at_fit(const Problem& problem, const Names& wanted, const Fit& fit);

}  // namespace covlab
