// The means and limits of every equation in a block of rows, and the way back to the parameters.
#pragma once

#include "models/system/count.hpp"
#include "models/system/observed.hpp"

namespace covlab::systems {

/// A row for each row of the block and a column for each equation. An exact value is both limits.
struct Limits {
  Matrix mean, lower, upper;
};

/// A row for each row of the block and a column for each of `parameters`.
struct Jacobian {
  std::vector<int> parameters;
  Matrix values;
};

/// What second derivatives need of a block. There is a Jacobian for each equation.
struct Curving {
  const Limits& limits;
  const Vector& weights;
  std::vector<Jacobian> mean{}, lower{}, upper{};
};

/// A step for differencing the derivatives of a mean or a covariance, which are cheap and smooth.
inline double small_step(double parameter) { return 1e-6 * (std::abs(parameter) + 1e-3); }

class Equations {
 public:
  Equations(const Layout& layout, const Table& table, const std::vector<int>& active);

  [[nodiscard]] const std::vector<Observed>& observed() const { return observed_; }
  [[nodiscard]] const Limits& limits() const { return limits_; }

  /// Moves to these parameters; false when some mean or limit is then not a number.
  bool update(const Vector& natural);
  /// Carries derivatives by one outcome's means and limits to the parameters, and clears them.
  void move_to_scores(int outcome, Limits& derivatives, Matrix& scores) const;
  /// The parameters that move_to_scores() touches.
  [[nodiscard]] std::vector<int> parameters_of(int outcome) const;
  /// At the last parameters, of which there are `size`.
  [[nodiscard]] Curving curving(const Vector& weights, Index size) const;
  /// The parameters of the means and limits that are not linear.
  [[nodiscard]] std::vector<int> nonlinear_parameters() const;

 private:
  struct Count {
    Predictor log_mean;
    std::vector<CountThreshold> lower{}, upper{};
  };

  void update_count(int outcome, const Vector& natural);
  void add_cut_scores(int outcome, const Limits& derivatives, Matrix& scores) const;
  void add_count_scores(int outcome, const Limits& derivatives, Matrix& scores) const;

  const Layout* layout_;
  std::vector<Observed> observed_;
  std::vector<Predictor> means_;
  std::map<int, Count> counts_;  // by outcome
  Limits limits_;
};

}  // namespace covlab::systems
