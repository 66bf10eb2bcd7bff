// The measures that a table can show.
#pragma once

#include "base/text.hpp"

namespace covlab {

struct Heading {
  std::string name, title;
  int decimals;  ///< -1 for those that suit the parameters
};

/// Those of measures.hpp, and those of a test and of a whole method.
const Names& table_measures();
/// Those that are shares.
const Names& share_measures();
/// Of one of those, of a quantile or of a score.
Heading heading_of(const std::string& measure);

/// 0.9 for "quantile(0.9)"; nothing for any other measure.
std::optional<double> probability_of_quantile(const std::string& measure);

}  // namespace covlab
