// The log-likelihood as an optimiser sees it: by the natural parameters, or by the unconstrained θ.
#pragma once

#include <cmath>

#include "models/problem.hpp"

namespace covlab {

struct Point {
  Vector natural;
  double value = missing;
  Vector gradient{};
  Matrix opg{};  ///< B, when it was asked for
  Rule rule{};           ///< by which it was integrated

  [[nodiscard]] bool valid() const { return std::isfinite(value); }
};

/// A point with its derivatives by θ.
struct ThetaPoint {
  Vector theta;
  Point at{};
  Vector gradient{};
  Matrix opg{};
  std::vector<int> released{};
  std::string failure{};  ///< why θ has no image

  [[nodiscard]] double value() const { return at.value; }
  [[nodiscard]] bool valid() const { return at.valid(); }
};

class Objective {
 public:
  explicit Objective(const Problem& problem) : problem_(problem) {}

  Point at(const Vector& natural, Want want = Want::gradient);
  ThetaPoint at_theta(const Vector& theta, Want want = Want::gradient);

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const std::vector<Coordinate>& coordinates() const {
    return problem_.transform.coordinates();
  }
  [[nodiscard]] Vector within_limits(Vector theta) const {
    return problem_.transform.within_limits(std::move(theta));
  }

  /// Without plans, it takes those of the next evaluation and holds them.
  Rule rule{};
  bool may_release = true;  ///< when false, a point that releases a fixed correlation is invalid
  int evaluations = 0;
  int releases = 0;    ///< points at which a fixed correlation had to be released
  int infeasible = 0;  ///< points that the parameterization could not map

 private:
  const Problem& problem_;
  Point last_{};  // where people are mixed over, since an evaluation is then dear
};

/// A difference between two log-likelihoods this small may come from rounding or integration.
inline double noise_of(double log_likelihood) { return 2e-8 + 1e-11 * std::abs(log_likelihood); }

}  // namespace covlab
