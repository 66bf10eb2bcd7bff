// A likelihood that needs no points over people: a sum over blocks of rows, or of stacks of rows.
#pragma once

#include "models/likelihood.hpp"
#include "models/system/variation.hpp"

namespace covlab::systems {

/// Where rows are stacked, `pooled` answers for the form of the model.
std::shared_ptr<const Likelihood> sum_over_blocks(
    std::shared_ptr<const Layout> layout, Variation variation, const Table& table,
    const Units& units, const std::vector<int>& active, const LikelihoodOptions& options,
    std::shared_ptr<const Likelihood> pooled = nullptr);

}  // namespace covlab::systems
