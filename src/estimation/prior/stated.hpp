// `log_prior`, as the user states it.
#pragma once

#include "json/section.hpp"

namespace covlab {

struct StatedPrior {
  enum class Kind { formula, ridge, jeffreys };

  Kind kind;
  std::string description;
  Formula formula{};  ///< of the reported parameters
  /// λ, of -λ/2 times the sum of the squared coefficients other than constants and `except`.
  double ridge = 0;
  Names except{};
};

std::optional<StatedPrior> read_log_prior(const json::Section& method);

}  // namespace covlab
