#pragma once

#include "models/problem.hpp"
#include "models/system/layout.hpp"

namespace covlab::systems {

/// As Problem::people: the mean of each coefficient and latent variable that varies between people,
/// and the probability of each class, given the person's rows.
Table conditional_means(const std::shared_ptr<const Layout>& layout,
                        const LikelihoodOptions& options, const Problem& problem,
                        const Vector& natural, const Rule& rule);

}  // namespace covlab::systems
