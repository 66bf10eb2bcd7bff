// What is particular to latent constructs: their signs and their identification.
#pragma once

#include "models/probit/structure.hpp"

namespace covlab::probit {

/// Λ: a row for each equation, a column for each latent variable.
Matrix loadings_at(const Layout& layout, const Vector& natural);

/// The first equation that loads on a latent variable, or -1.
int first_indicator(const Layout& layout, int latent);

/// Reverses each latent variable whose first loading is negative: its loadings, the coefficients of
/// its mean and its correlations change sign. Restrictions can make that a different model, so the
/// caller compares the likelihoods.
Vector with_positive_first_loadings(const ErrorStructure& structure, Vector natural);

/// Those of Bhat's (2015) eight sufficient conditions for identification that the model fails.
Names failed_conditions(const ErrorStructure& structure);

}  // namespace covlab::probit
