#pragma once

#include "models/heterogeneity/mixing/uniforms.hpp"

namespace covlab::mixing {

/// The points of some people, dealt among `copies` consecutive slots for each. A pass gives every
/// slot one point.
class Points {
 public:
  /// `people` tell their random points apart.
  Points(const PointRule& rule, int dimensions, std::vector<int> people, Index copies);

  /// Makes all the points once, for a rule that serves many evaluations.
  void store();

  [[nodiscard]] const PointRule& rule() const { return rule_; }
  [[nodiscard]] Index passes() const { return (count_ + copies_ - 1) / copies_; }
  /// A row for each slot. The weights need not add up to 1.
  void fill(Index pass, Matrix& points, Vector& log_weights) const;
  /// Whether they do.
  [[nodiscard]] bool are_normalised() const { return rule_.kind != PointRule::Kind::logistic; }

 private:
  void deal(const double* by_point, Index first, double* by_slot) const;
  void fill_uniform(Index first, int dimension, double* out) const;
  void fill_logistic(Index first, Matrix& points, Vector& log_weights) const;

  PointRule rule_;
  int dimensions_;
  std::vector<int> people_;
  Index copies_;
  Index count_;
  const Grid* grid_ = nullptr;
  std::unique_ptr<const Uniforms> uniforms_;
  std::vector<Matrix> stored_;  // by pass
};

}  // namespace covlab::mixing
