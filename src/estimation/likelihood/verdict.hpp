#pragma once

#include "estimation/likelihood/maximise.hpp"

namespace covlab {

/// What a maximum amounts to, in the user's terms.
struct Verdict {
  Status status = Status::converged;
  Names remarks{};
  std::vector<int> without_errors{};  ///< natural parameters whose standard error has no meaning
  bool has_errors = true;
};

Verdict judge(const Objective& objective, const Maximum& maximum, const OptimizerOptions& options);

/// The names of the listed parameters that these coordinates of θ move.
Names moved_by(const Problem& problem, const Point& point, const std::vector<int>& coordinates);

}  // namespace covlab
