#pragma once

#include "config/covariates.hpp"
#include "config/variants.hpp"
#include "study/study.hpp"

namespace covlab::config {

/// Crosses `study.designs` with the lists of `study.vary`; the last list changes fastest.
std::vector<Design> read_designs(const Node& study, Variants& variants,
                                 CovariateReader& covariates);

inline const Names dgp_keys{"name",  "command",     "worker",  "function",
                            "files", "description", "options", "time_limit"};

}  // namespace covlab::config
