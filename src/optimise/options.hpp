// What a caller may ask of the optimiser, and every constant that it was tuned by. The symbols are
// those of docs/optimiser.md.
#pragma once

namespace covlab::optimise {

struct Options {
  /// The search has converged when the Newton decrement g'H⁻¹g is below this.
  double tolerance = 1e-8;
  int max_iterations = 1000;
  /// The result's curvature must be the Hessian at its very point, as standard errors need it.
  bool needs_hessian = false;
  /// The curvature of one point serves for this many standard errors from it, since it is known no
  /// better than that.
  double curvature_holds = 0;
  /// Only the value is wanted, and roughly: a saddle or a heavy barrier may end the search.
  bool is_rough = false;
  /// The values and the slopes agree only roughly, so a few refused steps end the search.
  bool is_noisy = false;
  /// The criterion goes as the root of a vanishing eigenvalue, as one on plain draws does under a
  /// restricted covariance.
  bool has_cusps = false;
  int held = -1;  ///< a parameter that Newton's method leaves where it is
};

/// A name in `backticks` is a design of analysis/stress.py that needs the constant.
struct Tuning {
  // The trust region.
  double theta_radius = 2;      ///< the first radius in θ; Newton's stage starts with 1
  double retreat = 3;           ///< a refused step shrinks by this; halving alone loses small fits
  int most_refusals = 20;       ///< in a row; by then a step is 3⁻²⁰ of the first
  int most_noisy_refusals = 4;  ///< in a pilot, where noise would pass a very short step by chance
  int idle_steps = 6;           ///< so many that gain only noise are a stall,
  int crawling_steps = 40;      ///< and so are this many that gain less than `near_enough`
  double slight_gain = 1e-5;    ///< a sum of a million terms cannot show less; its slopes can,
  double noise_margin = 100;    ///< if they agree with the values to this many times the noise

  // The quasi-Newton stage.
  double bfgs_from = 10;          ///< above this decrement the curvature changes too fast to learn
  int bfgs_after = 8;             ///< after so many steps B is evidently a poor guide
  double powell_damping = 0.2;    ///< Powell (1978)
  double nearly_singular = 1e-3;  ///< below this eigenvalue a ridge is too curved in θ: `nominal`
  int slow_steps = 30;  ///< Newton's method takes over after these, one for each parameter,
  int steps_by_differences = 4;  ///< or this many for each where its Hessian would be dear
  double one_step_away = 4e-3;   ///< one Newton step takes this decrement below 1e-8: Table 1
  int many_parameters = 100;     ///< with more, a matrix is factorised and not diagonalised,
  int rows_for_each = 3;         ///< and with fewer rows than this for each, B is no guide
  double same_maximum = 1e-3;    ///< two values that are this close are of one maximum

  // Curvature, in the units of a Frame.
  double no_curvature = 1e-6;    ///< ε, about the error of a Hessian by differences
  double flat_curvature = 1e-3;  ///< a standard error of 30 large steps
  double well_curved = 1;        ///< a standard error of one
  double short_step = 0.01;    ///< such a curvature holds over this step: a Hessian less in Table 1
  double near_enough = 1e-4;   ///< a hundredth of a standard error, for a stall beside an edge
  double least_part = 0.01;    ///< a parameter with less of a direction may have it by error
  double metric_ridge = 1e-6;  ///< gives collinear coefficients a length
  int ample_rows = 30;         ///< for each parameter; B is then guide enough for a rough search
  double steepest_for_formula = 2e-7;  ///< a Hessian has this eigenvalue's inverse squared in it

  // Differences.
  double longest_in_frame = 1e-4;     ///< truncation and noise are then both far below flat,
  double longest_in_errors = 2e-3;    ///< if the step is also this short in standard errors
  double difference_error = 1e-5;     ///< at a near kink, it is shortened until this is its error,
  double shortest_difference = 1e-9;  ///< or until rounding takes over
  double one_sided_share = 0.1;  ///< a one-sided difference is so much shorter, for the same error

  // The barrier (Fiacco and McCormick 1968).
  double toward_edge = 0.9;        ///< τ, the share of the way that a step may go
  double near_edge = 1e-2;         ///< the eigenvalue below which a matrix gets the barrier
  double zero_eigenvalue = 1e-5;   ///< one that is 0 for every purpose
  double eigenvalue_floor = 5e-7;  ///< δ; the normal integrals lose their digits below it
  double density_floor = 5e-13;    ///< a density has no integral, so only rounding limits it
  double share_of_gain = 0.05;     ///< the first μ, as a share of the decrement,
  double largest_weight = 1;       ///< up to this; under 0.1, Table 1's singular fits crawl
  double weight_fall = 10;         ///< μ falls by this factor at a time
  double last_weight = 1e-6;       ///< about what the barrier costs the maximum
  // At a cusp the decrement hides how much is left, and the draws' error is far larger than μ.
  double cusp_centring = 0.01;     ///< so μ falls only once the decrement is this share of it,
  double cusp_edge = 1e-4;         ///< and below this eigenvalue
  double cusp_last_weight = 2e-2;  ///< it stops here: a mixed logit on Halton draws

  // Edges.
  double pressed = 1.01;      ///< an eigenvalue this near to δ is held there by the barrier
  double determined = 10;     ///< the largest variance of the logarithm of an interior estimate
  double level_slope = 3e-4;  ///< a range that gains less than this in an e-fold is at its limit,
  double onward_step = 0.2;   ///< if Newton's step would still go this far out: `count`, `nested`
  double edge_pull = 1e-5;    ///< the reward for an e-fold toward a level edge: `factor`
  double density_slope =
      0.4;  ///< a density gains 1/2 in an e-fold for each row that it fits exactly
  double farthest_out = 1e9;  ///< this far beyond its usual range, a scale has no digits left
  double rounded_eigenvalue = 1e-11;  ///< nor has a density with the inverse of this in it
  double short_way = 0.05;  ///< of a step in θ; plain BFGS has failed if θ has no image this near

  // Least squares, for the slowest of NIST's problems.
  int most_squares_steps = 600;
  double least_squares_gain = 1e-13;
};

inline constexpr Tuning tuning;

}  // namespace covlab::optimise
