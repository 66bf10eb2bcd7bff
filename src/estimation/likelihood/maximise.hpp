#pragma once

#include "estimation/likelihood/objective.hpp"
#include "estimation/likelihood/options.hpp"

namespace covlab {

/// Where an optimiser stopped, and what the convergence check makes of it.
struct Maximum {
  Point point;  ///< with its information, when valid
  int iterations = 0;
  std::vector<int> at_limit{};      ///< coordinates at a limit, with the gradient pointing past it
  std::vector<int> diverging{};     ///< coordinates whose maximum is at infinity
  Matrix basis{};                   ///< W with W'BW = I, over the other coordinates
  std::vector<int> undetermined{};  ///< those of the others on which B is singular
  double criterion = infinity;      ///< g'B⁻¹g over the others
};

Maximum maximise(Objective& objective, const Vector& theta, const OptimizerOptions& options);

}  // namespace covlab
