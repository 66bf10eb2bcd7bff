// The keys of a study that say who is drawn, and what is observed of them.
#pragma once

#include "config/covariates.hpp"
#include "study/study.hpp"

namespace covlab::config {

/// Those that a design can vary, as it can their own keys.
inline const Names population_keys{"periods",       "burn_in", "clusters",
                                   "cluster_sizes", "sample",  "missing"};

/// Sets the design's sizes, layout, sampling and missing cells. `holdout` may have other sizes.
void read_population(const Section& study, const Section& holdout, const Structure& model,
                     Design& design);

}  // namespace covlab::config
