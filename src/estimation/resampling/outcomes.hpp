// Resamples that keep the covariates, and draw the outcomes anew from a fit.
#pragma once

#include "estimation/source_rows.hpp"

namespace covlab {

/// The rows of the solution to draw for. The wild bootstrap keeps their observed lags.
Sample rows_for(const Resampling& options, const SourceRows& data, const Solution& solution);

/// Draws data sets from the model at the estimates of `source`, by the parametric or the wild
/// bootstrap. `rows` are from rows_for(). Throws InputError when the model cannot.
std::function<Table(Random&)> outcome_resampler(const Resampling& options, const Model* model,
                                                const Fit& source, const Sample& rows);

/// Fits of the method to those, for its `solution` of the same data.
std::function<Fit(Random&)> outcome_refitter(const Resampling& options, const Method& method,
                                             const Solution& solution, const SourceRows& data,
                                             const Model* model, const Fit& source,
                                             const FitContext& context);

}  // namespace covlab
