// Coefficients that are normally distributed over people. Their means are the coefficients
// themselves; their spread has the natural parameters sd(a) and corr(a,b), and cov(a,b) is derived.
#pragma once

#include "models/estimands.hpp"

namespace covlab {

/// Groups of coefficients that may be correlated, as positions among all the coefficients. One in
/// no block is the same for everyone.
using Blocks = std::vector<std::vector<int>>;

struct RandomCoefficients {
  Names names;                 ///< in the user's order, which everything here follows
  std::vector<int> positions;  ///< among all the coefficients
  Blocks blocks;

  [[nodiscard]] int size() const { return static_cast<int>(names.size()); }
  [[nodiscard]] bool empty() const { return names.empty(); }
  /// "{a,b}{c}", the same whatever the order of the blocks and their members.
  [[nodiscard]] std::string partition_text(const Blocks& some) const;
  /// The smallest blocks that hold every covariance that is not 0.
  [[nodiscard]] Blocks blocks_of(const Matrix& covariance) const;
};

/// The place of their spread among a model's parameters.
class Spread {
 public:
  /// Adds sd and corr. Those that the blocks make 0 are held there.
  Spread(RandomCoefficients random, ParameterSet& parameters);

  /// Adds cov(a,b), ahead of sd and corr.
  void derive_covariances(Estimands& estimands) const;
  /// Of all its sd, corr and cov, by parameter_key().
  [[nodiscard]] std::set<std::string> keys() const;
  /// The covariance that `given` states, by cov(a,b) or by sd(a) and corr(a,b). Throws InputError,
  /// with `place`, unless they state one that the blocks allow.
  [[nodiscard]] Matrix stated(const Values& given, const std::string& place) const;
  /// The covariance whose elements `estimates` has, by parameter_key().
  [[nodiscard]] Matrix estimated(const Values& estimates) const;
  void set(const Matrix& covariance, Vector& natural) const;
  /// L, with LL' the covariance; nothing unless the correlations are positive definite.
  [[nodiscard]] std::optional<Matrix> factor(const Vector& natural) const;
  /// The derivative of L by each parameter, by its position.
  [[nodiscard]] std::map<int, Matrix> factor_slopes(const Vector& natural) const;

 private:
  [[nodiscard]] std::string name_of(std::string_view function, int i, int j) const;
  [[nodiscard]] bool together(int i, int j) const;

  RandomCoefficients random_;
  CorrelatedGroup all_;
};

/// A lower Cholesky factor that allows variances of 0; nothing unless the rest is positive
/// definite.
std::optional<Matrix> loose_factor(Matrix covariance);

}  // namespace covlab
