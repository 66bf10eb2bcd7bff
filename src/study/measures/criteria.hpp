// How often an information criterion picks a method.
#pragma once

#include "study/measures/measures.hpp"
#include "study/store/results.hpp"

namespace covlab {

inline const Names criterion_names{"aic", "bic", "clic"};

/// By method, the share of the replications in which all its rivals have the criterion. Its rivals
/// are those whose likelihoods are of the same outcomes in the same rows. Methods that tie share a
/// replication. One without a rival has n = 0.
std::vector<Averaged> picks_of(const Results& results, int design, const std::string& criterion);

/// A sentence for each method that only its rows keep from being compared with an earlier one.
Names why_not_compared(const Results& results);

}  // namespace covlab
