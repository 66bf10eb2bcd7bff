// When Newton's method stops.
#pragma once

#include <vector>

#include "estimation/ml/quadratic.hpp"

namespace covlab {

class Convergence {
 public:
  explicit Convergence(double tolerance) : tolerance_(tolerance) {}

  /// Whether the gradient is 0. Along a flat ridge the curvature is in error by as much as the
  /// gradient, so there it must have been so for a whole step.
  bool is_stationary(const Quadratic& model);

  void record(double gain) { gains_.push_back(gain); }

  /// Forgets the steps so far, when what they climbed has changed.
  void restart() { gains_.clear(); }

  /// Whether the last steps gained nothing, or very many gained next to nothing.
  [[nodiscard]] bool has_stalled(double noise) const;

  /// Whether a search that stalled has converged all the same. Beside an edge or on a flat ridge,
  /// the likelihood is known less finely than the tolerance asks.
  [[nodiscard]] static bool is_near_enough(const Quadratic& model, bool is_beside_edge);

 private:
  [[nodiscard]] bool gained_under(std::size_t steps, double amount) const;

  double tolerance_;
  bool was_stationary_ = false;
  std::vector<double> gains_;
};

}  // namespace covlab
