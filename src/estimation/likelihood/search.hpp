// Everything around one climb: pilot fits, further starts and sign conventions.
#pragma once

#include "estimation/likelihood/maximise.hpp"

namespace covlab {

/// The best maximum found from `natural`. When several starts disagree, it says so in `fit`.
Maximum find_maximum(Objective& objective, const Vector& natural, const MaximumLikelihood& options,
                     Random& random, Fit& fit);

/// Whether no row's probability is simulated or approximated.
bool is_exact(const Problem& problem);

/// `theta` moved at random: by `size` times a coordinate's step, or, where it has none, by `size`
/// times what moves one row's log-likelihood by about a half.
Vector scattered(Objective& objective, Vector theta, double size, Random& random);

}  // namespace covlab
