#pragma once

#include "models/probit/structure.hpp"
#include "models/system/error_model.hpp"

namespace covlab::probit {

/// As Errors::terms().
std::unique_ptr<Terms> normal_terms(const ErrorStructure& structure, const Table& table,
                                    const std::vector<Observed>& observed,
                                    const LikelihoodOptions& options, std::size_t block);

}  // namespace covlab::probit
