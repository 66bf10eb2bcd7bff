// Starting values. Equal classes, or a variance of 0, are a stationary point, so both start apart
// by a share of each coefficient's unit: the change that moves a row's latent values by about 1.
#pragma once

#include "models/common/layout.hpp"
#include "models/problem.hpp"

namespace covlab {

struct Start {
  Vector values;
  Vector typical;            ///< what the data suggest, whatever the user gave
  std::vector<Fixed> given;  ///< under `start` or `fixed`

  /// Takes the value, unless the user gave one.
  void suggest(int parameter, double value);
};

/// The neutral values of the parameters, under `start` and `fixed`.
Start stated_start(const CommonLayout& layout);

/// Suggests the group's correlations, as near to `preferred` as the given ones allow.
void start_correlations(const CommonLayout& layout, const CorrelatedGroup& group,
                        const Matrix& preferred, Start& start);

/// The standard deviation at which a random coefficient starts, in its units.
inline constexpr double first_sd = 0.5;
inline constexpr int starts_for_each_class = 4;

/// Completes a start that has the values of the pooled model. Each attempt parts the
/// classes in another way.
void spread_out(const CommonLayout& layout, const Vector& units, int attempt, Start& start);

using UnitsOf = std::function<Vector(const Vector& natural)>;

/// As Problem::pooled, given the pooled likelihood.
Pooled pooled_problem(const std::shared_ptr<const CommonLayout>& layout, const Problem& whole,
                      std::shared_ptr<const Likelihood> likelihood, const UnitsOf& units_of);

}  // namespace covlab
