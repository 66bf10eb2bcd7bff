// How often a test rejects, and how often an information criterion picks a method.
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

inline const Names criterion_names{"aic", "bic", "clic"};

struct Picks {
  std::size_t n = 0;  ///< replications in which all the rivals have the criterion
  Measured share;
};

/// By method. A method's rivals are those that have the criterion, for the same outcomes and rows.
/// Methods that tie share a replication. One without a rival has n = 0.
std::vector<Picks> picks_of(const Results& results, int design, const std::string& criterion);

}  // namespace covlab
