// A second move of the population, with each person's standardised deviation held (Yu and Meng
// 2011). Steps 1 and 2 of Algorithm 1 hold the coefficients themselves, and crawl wherever the
// population varies little compared with what one person's choices can tell. There this move is
// quick.
#pragma once

#include "estimation/bayes/population.hpp"
#include "estimation/bayes/sweep.hpp"

namespace covlab::bayes {

class Interweaver {
 public:
  /// `random` and `common` are positions among the parameters. `units` has for each parameter a
  /// change that matters little to one person's likelihood.
  Interweaver(const mixed_logit::Panel& panel, std::vector<int> random,
              const std::vector<int>& common, Vector units);

  /// `information` is the sum over the people, with a row for each random and then each common
  /// coefficient.
  void set_information(const Matrix& information, const Population& population);

  /// With coefficients = mean + Lu, one Langevin step in the means, the common coefficients and L.
  void move(std::vector<People>& groups, Population& population, Vector& mean, double adaptation,
            Random& random);

 private:
  /// [mean | L], with a row for each moving coefficient.
  using State = Matrix;
  struct Column {
    std::vector<int> rows;  // its free elements
    Matrix root;            // W with WW' the inverse of their information
  };

  /// The log-likelihood of everyone under `state`, and its gradient. It fills `moved_`.
  double evaluate(const std::vector<People>& groups, const State& state, const State& current,
                  State& gradient);
  [[nodiscard]] double log_prior(const State& state, const Population& population) const;

  const mixed_logit::Panel& panel_;
  std::vector<int> moving_;
  Index size_;  // of the random ones
  Vector units_;
  std::vector<Column> columns_;
  std::vector<std::vector<Lanes>> moved_;  // by group: the coefficients, then the log-likelihood
  double step_ = 0.5;
};

}  // namespace covlab::bayes
