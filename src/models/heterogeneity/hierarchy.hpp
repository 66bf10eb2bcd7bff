// A model bound to one data set as a sampler sees it: people, whose coefficients come from a normal
// population, or from one for each class.
#pragma once

#include <functional>

#include "models/heterogeneity/classes.hpp"
#include "models/heterogeneity/random_coefficients.hpp"
#include "models/problem.hpp"

namespace covlab {

namespace mixed_logit {
struct Panel;
}

/// A model's natural parameters under some blocks. The coefficients come first.
struct Populations {
  ParameterSet parameters;
  Estimands estimands;
  std::vector<CovarianceComponent> components;
  std::optional<Classes> classes;
};

struct Hierarchy {
  /// The pooled model. Its parameters are the coefficients.
  Problem pooled;
  /// The model itself with full matrices, for rows laid out as those of `pooled` are.
  std::function<Problem(const Table& rows, const LikelihoodOptions& options)> bind;
  Populations stated;  ///< under the model's own blocks
  /// Under full matrices, or with a pattern of blocks for each component. Every pattern has the
  /// same parameters; they differ in which are fixed at 0.
  std::function<Populations(const std::optional<Pattern>&)> patterned;
  /// The likelihood of the people given their own coefficients. Sample::people() numbers them.
  std::function<mixed_logit::Panel(const Sample& sample, const std::vector<int>& people)> panel;
  /// How far each coefficient must move to change the utilities' slopes in it by their own size.
  /// That is 1 for one in an exponent, and infinite where they are linear.
  std::function<Vector(const Table& rows, const Vector& coefficients)> linear_ranges;
};

}  // namespace covlab
