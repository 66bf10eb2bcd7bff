// A likelihood with a constant for each group concentrated out, at a cost that is linear in the
// rows.
//
// With α a group's constants and θ the other parameters, Newton's method finds α(θ) group by group.
// A row's score is then s_θ + (dα/dθ)'s_α, where dα/dθ = -H_αα⁻¹H_αθ. Those scores are what a
// dummy for each group would leave, so the rows stay the units, and any sandwich holds as it is.
#pragma once

#include "models/heterogeneity/mixing/integrand.hpp"

namespace covlab {

/// What a family gives: its rows, each at constants of its own.
struct GroupedRows {
  mixing::BindRows bind;
  std::vector<int> scored;       ///< the parameters that the rows have scores by
  std::vector<int> constants{};  ///< those of them that each group deviates in
};

class Concentrated : public MixedLikelihood {
 public:
  /// `pooled` is the likelihood in which all groups are alike. `groups` number the rows' from 0.
  Concentrated(std::shared_ptr<const Likelihood> pooled, GroupedRows rows,
               const std::vector<int>& groups, const std::vector<double>& weights,
               const Vector& start);
  ~Concentrated() override;

  [[nodiscard]] Evaluation evaluate(const Vector& natural, Want want,
                                    const Rule& rule) const override;
  [[nodiscard]] Matrix metric(const Vector& natural) const override;

  /// A row for each group. They are missing where the likelihood has no value.
  [[nodiscard]] Matrix constants_at(const Vector& natural, const Rule& rule) const;
  struct Evidence {
    /// The groups whose constants are infinite, so that their rows say nothing of the parameters.
    Mask uninformative;
    Vector squared_scores;  ///< by each parameter, at given constants
  };
  [[nodiscard]] Evidence at_start() const;

 private:
  class Block;

  GroupedRows rows_;
  std::vector<std::unique_ptr<const Block>> blocks_;
  Index row_count_;
  Vector units_;  // of the constants: about the change that moves a row's latent value by 1
  std::shared_ptr<const GroupConstants> first_;  // at the start; null if that has no value
};

}  // namespace covlab
