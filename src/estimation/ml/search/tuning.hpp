// The constants of the search around the optimiser, which has its own in optimise/options.hpp.
// Designs named here are those of analysis/stress.py and stress_people.py.
#pragma once

#include <array>

namespace covlab {

/// A pilot only gives a start. It ends at this decrement, or after so many steps.
struct Pilot {
  double decrement;
  int iterations;
  double same;  ///< two that end this close have found one maximum
};

struct SearchTuning {
  // Planned integration.

  Pilot pilot{1, 30, 0.5};
  /// Where values are exact, the pilots of classes go far enough to rank maxima that are close.
  Pilot exact_pilot{1e-4, 150, 0.05};
  /// A pooled fit ends at this decrement, or after so many steps.
  double pooled_decrement = 1e-2;
  int pooled_iterations = 60;
  /// Where the user counts the nodes, a search that gains less has ended where they were placed.
  double settled_gain = 1e-5;
  int most_plans = 30;
  /// A start's standard deviations grow by this factor at a time: a Poisson panel of large counts.
  double widening = 10;
  /// A Hessian on thinned points errs as much as it changes over so many standard errors.
  double thinned_curvature_holds = 0.3;
  /// A pivot of L is 0 within so many standard errors. Random points leave a slope there.
  double zero_on_a_grid = 0.02;
  double zero_on_random_points = 0.2;
  /// An sd of 0 is compared with these multiples of its typical size.
  std::array<double, 3> sizes_beside_zero{0.3, 1, 3};
  /// The estimate of an error has an error of its own, so a tolerance may be passed by this factor.
  double leeway = 1.5;
  /// Random points move the estimates by more than the root of this, in standard errors.
  double simulated_convergence = 1e-6;
  /// Two rough or simulated values of one maximum differ by less than this.
  double simulated_noise = 1;

  // Multistart.

  /// The second best pilot goes on too, unless it is lower than the best by this much.
  double hopeless_pilot = 5;
  /// A pooled fit says little of classes of rows within a person: `outliers`.
  int starts_without_em = 8;
  /// A higher maximum is scanned from in its turn, this many times in all.
  int most_scans = 3;

  // Scans, without which restarts beat many fits of `selection`, `endogenous` and `nested`.

  /// A parameter is scanned when its standard error is above this: as it stands for a correlation
  /// or a share, and as a share of its value for one that is positive.
  double poor_correlation = 0.15;
  double poor_scale = 0.3;
  std::size_t most_scanned = 4;
  /// The share of the way to its limit that each stride goes. Only a correlation can make rows
  /// certain, and so have a spike at the very edge. Other parameters take `usual_strides`.
  std::array<double, 7> strides{0.68, 0.68, 0.75, 0.9, 0.9, 0.9, 0.9};
  int usual_strides = 3;
  /// A scan gives up in a valley this deep. Where several maxima are common it goes on down to a
  /// depth for each observation, if the valley is much shallower than the curvature foretold.
  double deep_valley = 5;
  double deep_for_each = 0.03;
  double much_shallower = 0.5;
  /// Each point is only roughly at its best: to this decrement, or to this share of the depth.
  double rough_decrement = 0.004;
  double rough_share = 0.03;
  int rough_iterations = 12;

  // Diagnosis.

  /// Under separation a search ends with a curvature far below this, for each observation.
  double separated_curvature = 1e-4;
  /// At a maximum, this many standard errors away the log-likelihood is lower by half their square.
  double probe = 0.01;
};

inline constexpr SearchTuning search_tuning;

}  // namespace covlab
