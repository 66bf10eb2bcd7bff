// The keys of a method that say how its likelihood is parameterized and integrated.
#pragma once

#include "json/section.hpp"
#include "models/model.hpp"

namespace covlab {

inline const Names likelihood_keys{"parameterization", "lambda",           "integration",
                                   "points",           "mixing",           "draws",
                                   "within_draws",     "mixing_tolerance", "antithetic"};

LikelihoodOptions read_likelihood_options(const json::Section& section, bool pairwise);

}  // namespace covlab
