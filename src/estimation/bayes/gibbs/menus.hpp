// The steps for variation between a person's menus (Becker, Danaf, Song, Atasoy and Ben-Akiva
// 2018). The state is each menu's deviation from the person's coefficients, so that these can move
// with all their menus at once.
#pragma once

#include "estimation/bayes/gibbs/state.hpp"

namespace covlab::bayes {

class MenuMover {
 public:
  explicit MenuMover(GibbsState& state);

  /// Draws the deviations from the population.
  void start();
  void move_deviations(double adaptation);
  /// Draws their covariances.
  void move_population(double adaptation);

 private:
  /// The lower triangular matrix that each person's class has.
  [[nodiscard]] static std::vector<Lanes> by_lane(const std::vector<Matrix>& lower,
                                                  const Lanes& labels);
  [[nodiscard]] std::vector<Matrix> factors(const std::vector<Matrix>& blocks) const;
  /// Multiplies each menu's deviations by the triangle.
  void transform(const std::vector<Lanes>& triangle, std::vector<Lanes>& deviations) const;
  [[nodiscard]] std::vector<Lanes> fresh(const People& people, const std::vector<Matrix>& lower);
  void stretch(std::size_t b, Walk& walk, double adaptation);

  GibbsState& state_;
  Index size_;
  double renewal_ = 0.7;  // the standard deviation of what is new in a proposal, as a share
  std::vector<std::pair<std::size_t, Walk>> walks_;  // a block, and one of its parameters
  std::size_t turn_ = 0;
};

}  // namespace covlab::bayes
