// The log-likelihood as a function of the unconstrained θ.
#pragma once

#include "models/problem.hpp"

namespace covlab {

struct Point {
  Vector theta;
  Transform::Image image{};
  double value = missing;
  Vector gradient{};
  Matrix information{};  ///< B, when it was asked for

  Rule rule{};  ///< by which it was integrated

  [[nodiscard]] bool valid() const { return std::isfinite(value); }
};

class Objective {
 public:
  explicit Objective(const Problem& problem) : problem_(problem) {}

  Point at(const Vector& theta, Want want = Want::gradient);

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
};

}  // namespace covlab
