// Coefficients that are normally distributed over people. Their means are the coefficients
// themselves; their covariance has the natural parameters sd(a) and corr(a,b), and cov(a,b) is
// derived.
#pragma once

#include "models/heterogeneity/normals.hpp"
#include "parameters/estimands.hpp"

namespace covlab {

/// Groups of coefficients that may be correlated, as positions among all the coefficients. One in
/// no block is the same for everyone.
using Blocks = std::vector<std::vector<int>>;

struct RandomCoefficients {
  Names names;                 ///< in the user's order, which everything here follows
  std::vector<int> positions;  ///< among all the coefficients
  Blocks blocks;
  bool is_independent = false;  ///< so that the zeros go without saying
  Names hidden{};               ///< standard normals that only stand behind other coefficients

  [[nodiscard]] int size() const { return static_cast<int>(names.size()); }
  [[nodiscard]] bool empty() const { return names.empty(); }
  /// "{a,b}{c}", the same whatever the order of the blocks and their members.
  [[nodiscard]] std::string partition_text(const Blocks& some) const;
  /// The smallest blocks that hold every covariance that is not 0.
  [[nodiscard]] Blocks blocks_of(const Matrix& covariance) const;
};

/// The place of their covariance matrix among a model's parameters.
class RandomEffectsCovariance {
 public:
  /// Adds sd and corr, with that suffix. Those that the blocks make 0 are held there. A coefficient
  /// whose sd is held at 0 leaves its block.
  RandomEffectsCovariance(RandomCoefficients random, const std::string& suffix,
                          ParameterSet& parameters);

  /// The same matrix where parameter p has the place `positions[p]`.
  [[nodiscard]] RandomEffectsCovariance moved(const std::vector<int>& positions,
                                              const ParameterSet& parameters) const;

  [[nodiscard]] const RandomCoefficients& random() const { return random_; }
  /// A group for each block.
  [[nodiscard]] const Normals& normals() const { return normals_; }
  /// The first coefficient by itself, whatever its block.
  [[nodiscard]] Normals first_alone() const {
    return {{{.names = {random_.names[0]}, .members = {random_.positions[0]}, .sd = {all_.sd[0]}}}};
  }
  /// Its sd and corr.
  [[nodiscard]] std::vector<int> parameters() const { return joined(all_.sd, all_.correlation); }

  /// Adds cov(a,b), ahead of sd and corr.
  void derive_covariances(Estimands& estimands) const;
  /// Of all its sd, corr and cov, by parameter_key().
  [[nodiscard]] std::set<std::string> keys() const;
  /// The covariance that `given` states, by cov(a,b) or by sd(a) and corr(a,b). Throws InputError,
  /// with `place`, unless they state one that the blocks and `fixed` allow.
  [[nodiscard]] Matrix stated(const Values& given, const std::string& place) const;
  /// The covariance whose elements `estimates` has, by parameter_key().
  [[nodiscard]] Matrix estimated(const Values& estimates) const;
  void set(const Matrix& covariance, Vector& natural) const;
  /// L, with LL' the covariance; nothing unless the correlations are positive definite.
  [[nodiscard]] std::optional<Matrix> factor(const Vector& natural) const;

  /// Of sd(a) where j is i, and else of corr(a,b).
  [[nodiscard]] int position_of(int i, int j) const { return all_.position(i, j); }
  [[nodiscard]] std::string covariance_name(int i, int j) const;

 private:
  [[nodiscard]] const std::string& name_of(int i, int j) const {
    return names_[triangle_index(i, j)];
  }
  void remember(const ParameterSet& parameters);
  [[nodiscard]] bool together(int i, int j) const;
  [[nodiscard]] bool is_listed(int i, int j) const;

  RandomCoefficients random_;
  CorrelatedGroup all_;
  Normals normals_;
  Names names_;
  Matrix held_;  // the fixed sd on the diagonal and corr off it, and otherwise missing
};

/// One of a model's covariance matrices.
struct CovarianceComponent {
  RandomEffectsCovariance covariance;
  bool is_within;
  std::vector<int> classes;  ///< those that have it
};

/// Blocks for each component.
using Pattern = std::vector<Blocks>;

/// "{a,b}{c} | {a}".
std::string pattern_text(const std::vector<CovarianceComponent>& components,
                         const Pattern& pattern);

/// A lower Cholesky factor that allows variances of 0; nothing unless the rest is positive
/// definite.
std::optional<Matrix> loose_factor(Matrix covariance);

}  // namespace covlab
