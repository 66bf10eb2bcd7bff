// One local optimisation of a likelihood, with its diagnosis. The order and tilt of each row's
// variables suit one value of the parameters. A rough pilot fit finds where to plan them; they are
// then fixed, so that the function maximised is smooth.
#pragma once

#include "estimation/ml/options.hpp"
#include "estimation/ml/search/maximum.hpp"
#include "estimation/ml/search/tuning.hpp"
#include "models/log_likelihood.hpp"
#include "optimise/maximise.hpp"

namespace covlab {

struct StartingPoint {
  Vector natural;
  int iterations = 0;  ///< that led to it; they count against max_iterations
};

class LocalSearch {
 public:
  /// Identification is judged near `centres`.
  LocalSearch(const Problem& bound, const MaximumLikelihood& method, std::vector<Vector> centres,
              Counts& counts);

  Maximum from(const StartingPoint& start);
  /// Under the criterion's present rule, and by Newton's method alone where that can be.
  Maximum from_nearby(const Point& start, int iterations = 0, bool is_released = false);
  /// The pilot alone. Its point has no value if it fails.
  std::pair<Point, int> pilot_from(const StartingPoint& start, const Pilot& pilot);

  /// The point with the signs and labels that the result is to have. It should fit equally well.
  Vector labelled(const Point& point);

  // Its parts, which MixedSearch uses too.

  /// With the iterations that are left.
  [[nodiscard]] optimise::Options settings() const;
  [[nodiscard]] const std::vector<Vector>& centres() const { return centres_; }
  /// A few steps without the Hessian. `natural` moves too if they end in the domain.
  optimise::Approach advance(Vector& natural, double decrement,
                             int most = search_tuning.pilot.iterations);
  Maximum under_one_rule(const Vector& natural);
  Maximum with_diagnosis(LogLikelihood& function, Maximum maximum) const;

  const Problem& problem;
  const MaximumLikelihood& options;
  LogLikelihood criterion;

 private:
  void begin(int iterations) { first_step_ = criterion.counts.iterations - iterations; }
  [[nodiscard]] int steps() const { return criterion.counts.iterations - first_step_; }

  Maximum by_plain_bfgs(const Vector& natural);
  Maximum diagnosed(LogLikelihood& function, optimise::Result result) const;
  Maximum with_runaways_held(LogLikelihood& function, const Maximum& stalled,
                             const optimise::Options& settings) const;
  /// As diagnosed(), but a flat maximum is first followed toward an edge.
  Maximum concluded(LogLikelihood& function, optimise::Result result,
                    const optimise::Options& settings) const;

  std::vector<Vector> centres_;
  int first_step_ = 0;
};

/// The decrement at which a fit of this problem has converged.
double tolerance_for(const Problem& problem, const OptimizerOptions& options);

/// The log-likelihood on the cheapest rule, planned for this point.
double rough_value(const Problem& problem, const Vector& natural);

}  // namespace covlab
