// What a sampler draws: the natural parameters of a normal population for each class.
#pragma once

#include "models/heterogeneity/hierarchy.hpp"

namespace covlab::bayes {

/// Coefficients that are correlated among themselves, in increasing order.
struct Block : CorrelatedGroup {
  bool is_within = false;
  int declared = 0;  ///< the size of its component, of which an inverse Wishart prior speaks
  std::vector<int> classes{};  ///< those that have it
  std::vector<int> rows{};     ///< its members' places in Mixture::varying()
  Names covariances{};         ///< their names, by triangle_index()

  /// Of the sd where j is i, and else of the correlation.
  [[nodiscard]] int position(int i, int j) const {
    return i == j ? sd[i] : correlation[pair_index(i, j)];
  }
  [[nodiscard]] std::vector<int> parameters() const { return joined(sd, correlation); }
  /// The covariance's Cholesky factor; nothing unless it is positive definite.
  [[nodiscard]] std::optional<Matrix> factor(const Vector& natural) const;
  /// The covariance's lower triangle in each of the draws, which are rows.
  [[nodiscard]] Matrix triangles(const Matrix& draws) const;
};

class Mixture : public Populations {
 public:
  Mixture(Populations populations, int coefficient_count);

  [[nodiscard]] int class_count() const { return classes ? classes->count() : 1; }
  /// Where class c has the coefficient k.
  [[nodiscard]] int position(int c, int k) const { return classes ? classes->positions(c)[k] : k; }
  /// The coefficients that vary between people, or within them, in any class; in increasing order.
  [[nodiscard]] const std::vector<int>& varying(bool is_within) const {
    return is_within ? within : between;
  }
  /// Those of these parameters that are not fixed.
  [[nodiscard]] std::vector<int> free_of(std::vector<int> some) const;
  /// The free parameters that are these coefficients in some class.
  [[nodiscard]] std::vector<int> free_means(const std::vector<int>& some) const;
  /// The free shares, or the free coefficients of membership.
  [[nodiscard]] std::vector<int> free_membership() const;
  [[nodiscard]] bool has_regressors() const { return classes && classes->has_regressors(); }

  /// A class's coefficients.
  [[nodiscard]] Vector mean(const Vector& natural, int c) const;
  /// Each block's factor. Throws std::runtime_error if one is singular.
  [[nodiscard]] std::vector<Matrix> factors(const Vector& natural) const;
  /// The matrix over varying() of what a class has of `parts`, which are by block.
  [[nodiscard]] Matrix assembled(const std::vector<Matrix>& parts, int c, bool is_within) const;
  /// Sets those of the block's sd and corr that are free.
  void set(const Block& block, const Matrix& covariance, Vector& natural) const;
  [[nodiscard]] Vector with_fixed(Vector natural) const;
  /// The mean of the draws, in which a block has the mean of its covariance.
  [[nodiscard]] Vector centre(const Matrix& draws) const;

  int coefficients;
  std::vector<int> between, within;
  std::vector<Block> blocks;

 private:
  void add_blocks(const CovarianceComponent& component);
};

}  // namespace covlab::bayes
