// Steps 1 and 2 of Algorithm 1: the mean and the covariance, given the people's coefficients.
#pragma once

#include "base/matrix.hpp"
#include "estimation/bayes/options.hpp"

namespace covlab::bayes {

/// The normal distribution of the random coefficients, which are ordered block after block.
class Population {
 public:
  /// `free` lists the means that are not fixed. `declared` is the size of the matrix that an
  /// inverse Wishart prior speaks of; a block takes its margin of that prior.
  /// `held` is as ChainSetup::held, and the first covariance keeps to it.
  Population(Vector first_mean, const Matrix& first_covariance, Matrix held,
             std::vector<Index> block_sizes, std::vector<int> free, const Prior& prior,
             Index declared);

  /// `moments` has the sums over `people` of the deviations from `mean`, then the lower triangle of
  /// their products.
  void draw(const Vector& moments, double people, Random& random);

  /// Takes a new mean and a new Cholesky factor of the covariance.
  void set(Vector new_mean, const Matrix& factor);
  /// The log prior density, up to a constant, of some means and of the elements of that factor.
  [[nodiscard]] double log_prior(const Vector& means, const Matrix& factor) const;

  [[nodiscard]] const std::vector<Index>& block_sizes() const { return block_sizes_; }
  [[nodiscard]] const std::vector<int>& free_means() const { return free_; }

  Vector mean;
  Matrix covariance;
  Matrix precision;

 private:
  [[nodiscard]] double block_df(Index size) const;
  void draw_block(Index first, Index size, Matrix scatter, double people, Random& random);

  /// The same for a block with elements that are held, which has no conjugate draw.
  void slice_block(Index first, Index size, const Matrix& scatter, double people, Random& random);
  /// Of the block's standard deviations, on the diagonal, and its correlations.
  [[nodiscard]] double log_posterior(const Matrix& elements, const Matrix& scatter,
                                     double people) const;
  /// What the prior has of a diagonal element of a block's precision.
  [[nodiscard]] double log_prior_of(double precision_element, Index size) const;

  Matrix held_;
  std::vector<Index> block_sizes_;
  std::vector<int> free_;
  Prior prior_;
  Index declared_;
};

}  // namespace covlab::bayes
