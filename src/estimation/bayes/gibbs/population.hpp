// Steps 1 and 2 of Algorithm 1: the means and the covariances, given the people's coefficients.
#pragma once

#include "estimation/bayes/prior.hpp"

namespace covlab::bayes {

/// Of one class's deviations from its mean.
struct Moments {
  double count = 0;
  Vector sums{};
  Matrix products{};
};

class Population {
 public:
  Population(const Mixture& mixture, const Prior& prior, Vector start);

  /// Draws the means and the blocks between people, or the blocks within them, given the moments
  /// of each class.
  void draw(std::vector<Moments> moments, bool is_within, Random& random);
  /// Draws the free shares, given how many people each class has.
  void draw_shares(const Vector& counts, Random& random);
  /// Call it after changing an sd or corr of `natural`.
  void refresh();

  /// A class's precision over Mixture::varying().
  [[nodiscard]] Matrix precision(int c, bool is_within) const {
    return mixture_.assembled(precisions_, c, is_within);
  }
  [[nodiscard]] const std::vector<Matrix>& factors() const { return factors_; }

  Vector natural;

 private:
  /// The moments are then about the new means.
  void draw_means(std::vector<Moments>& moments, Random& random);
  void draw_block(std::size_t b, Matrix scatter, double count, Random& random);
  /// The same where there is no conjugate draw.
  void slice_block(const Block& block, const Matrix& scatter, double count, Random& random);

  const Mixture& mixture_;
  const Prior& prior_;
  std::vector<int> free_means_;
  std::vector<Matrix> factors_, precisions_;  // by block
};

}  // namespace covlab::bayes
