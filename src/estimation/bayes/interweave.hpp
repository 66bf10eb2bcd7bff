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

  /// Shapes the steps by the outer products of the people's scores, and returns their sum, with a
  /// row for each random and then each common coefficient.
  const Matrix& measure(const std::vector<People>& groups, const Population& population);

  /// With coefficients = mean + Lu, one Langevin step in the means, the common coefficients and L.
  /// Every other step moves only the lengths of L's rows, which a nearly singular L does not
  /// hinder.
  void move(std::vector<People>& groups, Population& population, Vector& mean, double adaptation,
            Random& random);

 private:
  /// [mean | L], with a row for each moving coefficient.
  using State = Matrix;
  /// A part of a step: row i of the state moves along `lines.row(i)`, for each i in `rows`.
  struct Part {
    std::vector<int> rows;
    State lines;
    Matrix root;  // W with WW' the inverse of the information along the lines
  };

  /// A column for each moving coefficient. A proposal may use any gradient, so differences will do.
  using Scores = Eigen::Matrix<double, group_size, Eigen::Dynamic>;
  [[nodiscard]] Scores scores_at(std::vector<Lanes>& coefficients, const Lanes& value,
                                 const People& people, std::size_t group) const;
  [[nodiscard]] Part part_along(std::vector<int> rows, State lines) const;
  [[nodiscard]] Part lengths_of(const State& state) const;

  /// The log-likelihood of everyone under `state`, and its gradient. It fills `moved_`.
  double evaluate(const std::vector<People>& groups, const State& state, const State& current,
                  State& gradient);
  [[nodiscard]] double log_prior(const State& state, const Population& population) const;

  const mixed_logit::Panel& panel_;
  std::vector<int> moving_;
  Index size_;  // of the random ones
  Vector units_;
  Matrix information_;
  std::vector<Part> columns_;
  std::vector<int> place_in_block_;
  std::vector<std::vector<Lanes>> moved_;  // by group: the coefficients, then the log-likelihood
  std::array<double, 2> steps_{0.5, 0.5};  // for the columns, and for the lengths
  bool by_lengths_ = false;
};

}  // namespace covlab::bayes
