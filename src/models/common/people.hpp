#pragma once

#include "models/common/layout.hpp"
#include "models/problem.hpp"

namespace covlab {

/// As Problem::people: the mean of each coefficient and latent variable that varies between people,
/// and the probability of each class, given the person's rows. `latents` have the mean of each
/// residual's variable.
Table conditional_means(const CommonLayout& layout, const Definitions& latents,
                        const Likelihood& one_class, const Problem& problem, const Vector& natural,
                        const Rule& rule);

}  // namespace covlab
