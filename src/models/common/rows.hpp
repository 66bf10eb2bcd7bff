// What any family needs to evaluate its rows.
#pragma once

#include "formula/column_math.hpp"
#include "models/likelihood.hpp"

namespace covlab {

// A block's scores fit in the second-level cache. Its size is fixed and blocks are summed in order,
// so no result depends on the number of threads. Only a unit of more rows makes a larger block.
inline constexpr std::size_t block_rows = 1024;

/// A likelihood from its blocks, which have those `units`.
Evaluation sum_of_blocks(const std::vector<std::vector<int>>& units, Index parameters, Want want,
                         const Rule& rule,
                         const std::function<Evaluation(std::size_t block, BlockRule&)>& of_block);

/// `inputs` begin with the values of `parameters`. Those that deviate become columns, kept in
/// `room`.
void add_deviations(const Deviations& own, const std::vector<int>& parameters,
                    std::vector<Operand>& inputs, Matrix& room);

}  // namespace covlab
