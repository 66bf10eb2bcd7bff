// The population's free parameters as numbers without limits: the coefficients as they are, the
// logarithms of the shares' odds, and the inverse hyperbolic tangents of partial correlations. A
// block with a held correlation has those of its other correlations.
//
// A standard deviation is a unit times |sinh θ|, and a negative θ turns its correlations round. So
// the chain passes smoothly through 0, where a logarithm would have a long tail to get lost in.
#pragma once

#include "estimation/bayes/prior.hpp"

namespace covlab::bayes {

struct PopulationPoint {
  Vector natural;
  std::vector<Matrix> factors;  ///< by block
};

class Coordinates {
 public:
  /// `start` has the fixed parameters' values, and the sum of the free shares.
  /// `units` are as in Scales.
  Coordinates(const Mixture& mixture, const Prior& prior, const Vector& units, Vector start);

  [[nodiscard]] Index size() const { return std::ssize(parameters_); }
  /// The natural parameter that each coordinate stands for.
  [[nodiscard]] const std::vector<int>& parameters() const { return parameters_; }
  [[nodiscard]] Vector of(const Vector& natural) const;
  /// Nothing where a covariance is not positive definite.
  [[nodiscard]] std::optional<PopulationPoint> at(const Vector& theta) const;
  /// The log prior density of the coordinates. `by` has a function's slopes by the coefficients,
  /// the shares and the factors; `slopes` receives those by the coordinates of the two together.
  double add_prior(const Vector& theta, const PopulationPoint& point, PopulationPoint by,
                   Eigen::Ref<Vector> slopes) const;

 private:
  [[nodiscard]] bool is_partial(const Block& block) const;
  /// These add the Jacobian's part to `by`, a vector over the natural parameters, and return it.
  double through_block(const Block& block, const Vector& thetas, const Vector& natural,
                       const Matrix& factor, const Matrix& by_factor, Vector& by) const;
  double through_shares(const Vector& natural, Vector& by) const;

  const Mixture& mixture_;
  const Prior& prior_;
  Vector start_;
  Vector units_;                                  // by natural parameter, for each sd
  std::vector<int> sds_, correlations_, shares_;  // the free ones; the last share has no coordinate
  std::vector<int> parameters_;
};

}  // namespace covlab::bayes
