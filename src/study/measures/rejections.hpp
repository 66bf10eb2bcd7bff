// How often a test rejects.
#pragma once

#include "study/measures/measures.hpp"
#include "study/store/results.hpp"

namespace covlab {

struct Rejections {
  std::string test;
  std::vector<double> p_values;  ///< of the fits that are kept and have one, sorted
  std::string why_untested{};    ///< in the first kept fit that has none

  [[nodiscard]] Measured rate(double level) const;
};

std::vector<Rejections> rejections_of(const Results& results, int design, int method);

}  // namespace covlab
