#pragma once

#include "config/covariates.hpp"
#include "study/study.hpp"

namespace covlab::config {

/// Crosses `study.designs` with the lists of `study.vary`; the last list changes fastest.
/// `has_model` says whether a model will check the names of the true values.
std::vector<Design> read_designs(const Node& study, bool has_model, CovariateReader& covariates);

inline const Names dgp_keys{"name", "command", "options", "time_limit"};

}  // namespace covlab::config
