// Newton's method among the natural parameters. It finishes every search, so the curvature always
// has the last word, and no verdict depends on a parameterization.
#pragma once

#include "estimation/ml/edges.hpp"
#include "estimation/ml/stop.hpp"

namespace covlab {

struct NewtonOptions {
  double tolerance;
  int max_iterations;
  int held = -1;  ///< a parameter that stays where it is
  /// The result's curvature is that at its very point. Otherwise it may be from a short step
  /// earlier or from the early rule, or be B where a probe has found that a fair guide.
  bool needs_curvature = false;
  /// Only the value is wanted, and roughly: B may stand in for the Hessian.
  bool is_rough = false;
};

class Newton {
 public:
  Newton(Objective& objective, Point start, const NewtonOptions& options);

  Maximum run();

  /// After run(), draws the search toward the edges that the likelihood is level toward. Nothing
  /// when there are none.
  std::optional<Maximum> run_toward_level_edges();

 private:
  Stop iterate();
  /// Brings the frame and the curvature to the point. False when there is no curvature there.
  bool renew();
  /// Whether the curvature in hand may be from the early rule, or from a short step before.
  [[nodiscard]] bool may_keep_curvature() const;
  [[nodiscard]] std::optional<Matrix> curvature_by_formula(bool is_first);
  [[nodiscard]] bool may_use_scores();
  /// Adds the barrier, and finds what is held.
  void survey();
  /// Guards the cones that the point has come near. True when that changes the barrier.
  bool guard_cones();
  [[nodiscard]] bool may_lower_weight() const;
  [[nodiscard]] bool is_beside_edge() const;
  /// Raises the barrier after a run of steps that it alone has kept short.
  void free_if_jammed(double gain);

  Objective& objective_;
  NewtonOptions options_;
  Point here_;
  Region region_;
  Convergence convergence_;
  Frame frame_;
  Matrix curvature_;
  std::optional<Neighbourhood> around_;
  std::optional<Limit> unbounded_;
  double travelled_ = infinity;  // since the frame and the curvature were made
  double last_weight_;
  double weight_;
  bool has_plain_draws_;
  double barrier_here_ = 0;
  double radius_ = 1;
  bool trusts_formula_ = true;
  bool curvature_is_early_ = false;
  int iterations_ = 0;
  int jammed_steps_ = 0;
  int raises_ = 0;
  double weight_before_raise_ = infinity;
};

}  // namespace covlab
