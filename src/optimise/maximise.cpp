#include "optimise/maximise.hpp"

#include "optimise/region.hpp"

namespace covlab::optimise {
namespace {

class Stages {
 public:
  Stages(Criterion& criterion, const Domain& domain, const Vector& centre, const Options& options)
      : criterion_(criterion), domain_(domain), centre_(centre), options_(options) {}

  Result from(const Vector& start) {
    const auto size = static_cast<double>(domain_.dimension());
    const bool opg_is_poor = size > tuning.many_parameters && criterion_.has_hessian() &&
                             criterion_.observations() < tuning.rows_for_each * size;
    if (opg_is_poor || domain_.is_at_limit(domain_.theta(start))) {
      // A start beside an edge is drawn away from it, unless the criterion is much higher there.
      const Point given = criterion_.at(start, true);
      const Point clear = cleared(given);
      return newton(criterion_, domain_, given.value > clear.value + 1 ? given : clear, options_);
    }
    const Approach first = first_stage(start, true);
    if (!first.point.at.valid() || first.point.released.empty()) return second_stage(first);
    // One long step can release a fixed correlation and strand the search below the maximum that
    // holds it. So a released point stands only if it is a maximum, and the higher one.
    Result released = result_outside(first, remaining());
    Result holding = second_stage(first_stage(start, false));
    const bool is_higher = released.point.value > holding.point.value + tuning.same_maximum;
    return released.stop == Stop::converged && is_higher ? released : holding;
  }

 private:
  [[nodiscard]] Options remaining() const {
    Options left = options_;
    left.max_iterations -= criterion_.counts.iterations - first_step_;
    return left;
  }

  Point cleared(const Point& point) {
    const Vector natural = clear_of_edges(domain_, point.natural, centre_);
    return natural == point.natural ? point : criterion_.at(natural, true);
  }

  Approach first_stage(const Vector& start, bool may_release) {
    // Where the Hessian has a formula and need not be at the very end, it takes the last step too.
    const bool ends_by_newton = criterion_.has_hessian() && !options_.needs_hessian;
    return approach(criterion_, domain_, start, remaining(),
                    ends_by_newton ? tuning.one_step_away : 0, may_release);
  }

  Result second_stage(const Approach& first) {
    if (!first.point.at.valid()) return result_outside(first, remaining());
    return newton(criterion_, domain_, cleared(first.point.at), remaining());
  }

  Criterion& criterion_;
  const Domain& domain_;
  const Vector& centre_;
  const Options& options_;
  int first_step_ = criterion_.counts.iterations;
};

}  // namespace

Result maximise(Criterion& criterion, const Domain& domain, const Vector& start,
                const Vector& centre, const Options& options) {
  return Stages(criterion, domain, centre, options).from(start);
}

Result result_outside(const Approach& approach, const Options& options) {
  const Stop otherwise = options.max_iterations <= 0 ? Stop::iterations : Stop::stalled;
  return {.point = approach.point.at,
          .stop = approach.decrement < options.tolerance ? Stop::converged : otherwise,
          .decrement = approach.decrement,
          .released = approach.point.released,
          .failure = approach.point.released.empty() ? approach.point.failure : ""};
}

}  // namespace covlab::optimise
