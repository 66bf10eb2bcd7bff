// Resamples that keep the covariates, and draw the outcomes anew from a fit.
#pragma once

#include "estimation/source_rows.hpp"

namespace covlab {

/// Draws data sets from the model at the estimates of `source`, by the parametric or the wild
/// bootstrap. `rows` are from SourceRows. Throws InputError when the model cannot.
std::function<Table(Random&)> outcome_resampler(const Resampling& options, const Model* model,
                                                const Fit& source, const Sample& rows);

/// Fits of the method to those, for its `solution` of the same data.
std::function<Fit(Random&)> outcome_refitter(const Resampling& options, const Method& method,
                                             const Solution& solution, const SourceRows& data,
                                             const Model* model, const Fit& source,
                                             const FitContext& context);

}  // namespace covlab
