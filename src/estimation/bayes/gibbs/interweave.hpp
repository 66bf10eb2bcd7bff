// A second move of the population, with each person's standardised deviation held (Yu and Meng
// 2011). Steps 1 and 2 of Algorithm 1 hold the coefficients themselves, and crawl wherever the
// population varies little compared with what one person's choices can tell. There this move is
// quick.
#pragma once

#include "estimation/bayes/gibbs/state.hpp"

namespace covlab::bayes {

class Interweaver {
 public:
  /// It needs one class, and blocks between people in which nothing is held.
  [[nodiscard]] static bool suits(const Mixture& mixture);

  /// `common` are the free coefficients that do not vary between people.
  Interweaver(GibbsState& state, const std::vector<int>& common);

  /// Shapes the steps by the outer products of the people's scores.
  void measure();

  /// With coefficients = mean + Lu, one Langevin step in the means, the common coefficients and L.
  /// Every other step moves only the lengths of L's rows, which a nearly singular L does not
  /// hinder.
  void move(double adaptation);

 private:
  /// [mean | L], with a row for each moving coefficient.
  using Point = Matrix;
  /// A part of a step: row i of the point moves along `lines.row(i)`, for each i in `rows`.
  struct Part {
    std::vector<int> rows;
    Point lines;
    Matrix root;  // W with WW' the inverse of the information along the lines
  };
  /// A column for each moving coefficient.
  using Scores = Eigen::Matrix<double, group_size, Eigen::Dynamic>;

  Scores scores_at(int g, const std::vector<Lanes>& coefficients, Lanes& value) const;
  [[nodiscard]] Part part_along(std::vector<int> rows, Point lines) const;
  [[nodiscard]] Part lengths_of(const Point& point) const;
  /// The log posterior at `point`, and the log-likelihood's gradient. It fills the state's `trial`.
  double evaluate(const Point& point, const Point& current, Point& gradient);
  [[nodiscard]] Vector natural_at(const Point& point) const;
  [[nodiscard]] double log_prior(const Point& point) const;

  GibbsState& state_;
  const Mixture& mixture_;
  std::vector<int> moving_;
  Index size_;  // of the random ones
  Matrix information_;
  std::vector<Part> columns_;
  std::vector<int> place_in_block_;
  std::array<double, 2> steps_{0.5, 0.5};  // for the columns, and for the lengths
  bool by_lengths_ = false;
};

}  // namespace covlab::bayes
