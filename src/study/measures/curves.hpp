// `study.solve`: a measure as a curve over the values of one number, and where it meets the target.
#pragma once

#include "study/measures/measures.hpp"
#include "study/store/results.hpp"

namespace covlab {

/// Of one method, in the designs that differ only in that number.
struct Curve {
  struct Point {
    int design;
    double at;
    Measured measured;
    std::size_t count;  ///< of the fits that it rests on
  };

  Labels others;  ///< what else tells its designs from the rest
  int method;
  std::vector<Point> points{};  ///< in increasing order
  std::vector<int> deciding{};  ///< the designs that the solution rests on
  /// Missing where the curve does not meet the target. The limits are those of a 95% Monte Carlo
  /// interval, and are infinite where it leaves the deciding designs.
  double solution = missing;
  double lower = missing;
  double upper = missing;
};

/// The results' manifest has a target.
std::vector<Curve> curves_of(const Results& results);

/// Sets each design's replications in rounds, and calls `run` after each unless it has returned
/// false. The first round takes all designs, and each later one doubles the replications of the
/// deciding ones, up to `most`. So what is run depends on the data alone.
void follow_curves(Results& results, int most, const std::function<bool()>& run);

}  // namespace covlab
