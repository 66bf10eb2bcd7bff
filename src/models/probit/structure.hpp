// Where the parameters of a probit system's covariance are. The first alternative of a choice has
// no error, so the others' errors are differences from it.
#pragma once

#include "models/system/layout.hpp"

namespace covlab::probit {

using namespace systems;

struct CorrelatedPair {
  std::string first, second, place;
};
/// The errors of different outcomes that may be correlated; all of them when absent.
using Correlated = std::optional<std::vector<CorrelatedPair>>;

struct ErrorStructure {
  /// Adds the correlations and standard deviations to the layout.
  ErrorStructure(Layout& laid_out, const Correlated& correlated);

  const Layout& layout;
  std::vector<CorrelatedGroup> error_groups;   ///< whose members are equations
  std::vector<CorrelatedGroup> latent_groups;  ///< whose members are latent variables
  /// By equation and segment; empty for an equation without an error.
  std::vector<std::vector<int>> sd;
};

}  // namespace covlab::probit
