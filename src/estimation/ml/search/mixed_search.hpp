// One local optimisation of a likelihood that is mixed over people. A pilot on few points finds
// where to plan the others, and they are planned anew until they suit the maximum.
#pragma once

#include "estimation/ml/search/factor_coordinates.hpp"
#include "estimation/ml/search/local_search.hpp"

namespace covlab {

class MixedSearch {
 public:
  /// `local` counts the steps, and diagnoses the result.
  explicit MixedSearch(LocalSearch& local);

  Maximum from(const Vector& start);
  /// The pilot alone. Its point has no value if it fails.
  Point pilot_from(const Vector& start);

 private:
  Vector widened(Vector natural);
  Vector with_final_labels(const Point& pilot);
  Maximum with_replanning(Vector x);
  /// A few steps without the Hessian, in single precision if the decrement allows. `x` moves too if
  /// they end in the domain.
  optimise::Approach advance(FactorLikelihood& function, Vector& x, double decrement);
  Maximum under_one_rule(Vector x);
  /// A higher point, if a standard deviation that seems to vanish has one beside it.
  std::optional<Vector> off_false_zero(const Maximum& maximum);

  LocalSearch& local_;
  const Problem& problem_;
  MixingMethod mixing_;
  FactorCoordinates coordinates_;
  FactorLikelihood criterion_;
  bool has_other_peaks_ = false;  // as Evaluation has it, at any maximum so far
};

}  // namespace covlab
