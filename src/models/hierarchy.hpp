// A model bound to one data set as a sampler sees it: people, whose coefficients come from a normal
// population.
#pragma once

#include "models/problem.hpp"
#include "models/random_coefficients.hpp"

namespace covlab {

namespace mixed_logit {
struct Panel;
}

/// From draws of the population to draws of what is reported.
struct ReportedDraws {
  std::vector<Parameter> quantities;
  /// A row for each draw: of the coefficients, and of the lower triangle of the covariance.
  /// `chosen` is as in Estimands::values().
  std::function<Matrix(const Matrix& means, const Matrix& covariances,
                       const std::vector<Index>& chosen)>
      values;
};

struct Hierarchy {
  /// The same model with everyone alike. Its parameters are the coefficients.
  Problem pooled;
  /// The model itself with one block, for rows laid out as those of `pooled` are.
  std::function<Problem(const Table& rows, const LikelihoodOptions& options)> bind;
  RandomCoefficients random;
  Matrix held;  ///< as Spread::held()
  /// The model's natural parameters at these coefficients and this covariance of all of `random`.
  std::function<Vector(const Vector& coefficients, const Matrix& covariance)> natural;
  /// The likelihood of some people given their own coefficients. Sample::people() numbers them.
  std::function<mixed_logit::Panel(const Sample& sample, const std::vector<int>& people)> panel;
  std::function<ReportedDraws(const Blocks& blocks)> reported;
};

}  // namespace covlab
