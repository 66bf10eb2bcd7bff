// What the steps of a Gibbs chain share.
#pragma once

#include "estimation/bayes/gibbs/population.hpp"
#include "estimation/bayes/gibbs/sweep.hpp"

namespace covlab::bayes {

struct GibbsState {
  const ChainSetup& setup;
  Population population;
  std::vector<People> groups;
  Random& stream;

  /// Gives the coefficients that do not vary between people the values of each one's class.
  void set_common(const Vector& natural, const Lanes& labels,
                  std::vector<Lanes>& coefficients) const;
  /// Of the people in group g, with these coefficients and deviations.
  [[nodiscard]] Lanes log_likelihood(int g, const std::vector<Lanes>& coefficients,
                                     const std::vector<Lanes>& deviations,
                                     const mixed_logit::Wanted& wanted = {}) const;
  /// How many people each class has.
  [[nodiscard]] Vector counts() const;
  /// A Metropolis step to people whom `change(group, people)` has altered. `log_ratio` has all but
  /// the likelihood. It returns whether the step is taken.
  bool try_people(double log_ratio, const std::function<void(int, People&)>& change);

  std::vector<People> trial{};  ///< room for try_people()
};

/// The step of a random walk, tuned to the usual rate of acceptance.
struct Walk {
  Walk(std::vector<int> parameters, const Matrix& information);

  [[nodiscard]] Vector proposal(Vector natural, Random& random) const;
  void adapt(bool accepted, double adaptation);

  std::vector<int> moved;
  Matrix shape;
  double step = 1;
};

}  // namespace covlab::bayes
