// What a fit says of its sample and its search.
#pragma once

#include "estimation/ml/search/multistart.hpp"

namespace covlab {

void describe_problem(const Problem& problem, const MaximumLikelihood& options, bool detailed,
                      Fit& fit);

/// Whether the rows are not independent draws from the population.
bool has_design(const Sample& sample);

/// For t intervals: the clusters less the strata where the errors rest on those, or else the
/// observations less `coefficients`.
double residual_df(const Sample& sample, bool is_clustered, std::size_t coefficients);

/// What the user should know of the weights and the clusters.
Names describe_design(const Sample& sample, const MaximumLikelihood& options, bool detailed,
                      Fit& fit);

/// Adds the optimiser's work to any that the fit has.
void add_counts(const Counts& counts, Fit& fit);

/// Says so when the local optimisations ended at different maxima.
Names describe_search(const Problem& problem, const Search& search,
                      const MaximumLikelihood& options, Fit& fit);

}  // namespace covlab
