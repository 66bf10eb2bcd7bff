#pragma once

#include "sample/sample.hpp"

namespace covlab {

struct DistinctUnits {
  std::vector<std::size_t> rows;  ///< of the sample's table
  Units units;                    ///< each with the weight of all that are like it
  std::vector<int> of_each;       ///< which of them each of the sample's units is
};

/// The first of each set of units whose rows agree in these columns.
DistinctUnits distinct_units(const Sample& sample, const Names& columns);

}  // namespace covlab
