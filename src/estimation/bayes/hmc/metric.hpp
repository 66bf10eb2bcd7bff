#pragma once

#include "linalg/matrix.hpp"

namespace covlab::bayes {

/// Finds a mass matrix for some coordinates, from the points that trajectories pass.
class Metric {
 public:
  explicit Metric(Index size);

  /// A point, and the log density's slopes there. It counts once its trajectory has ended.
  void pass(const Vector& position, const Vector& slopes);
  /// `weight` is the probability that its end is taken.
  void end_trajectory(double weight);

  /// F, with FF' the inverse mass: the geometric mean of the points' covariance and the inverse
  /// covariance of the slopes, which agree for a normal posterior. Nothing unless every coordinate
  /// has moved.
  [[nodiscard]] std::optional<Matrix> factor() const;

 private:
  std::vector<Vector> passed_;  // each has 1, the position less `origin_`, and the slopes
  Vector origin_;
  Matrix products_;
  double trajectories_ = 0;
};

}  // namespace covlab::bayes
