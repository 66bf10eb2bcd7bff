// The means and limits of every equation in a block of rows, and the way back to the parameters.
#pragma once

#include "models/system/observed.hpp"

namespace covlab::systems {

/// A row for each row of the block and a column for each equation. An exact value is both limits.
struct Limits {
  Matrix mean, lower, upper;

  void set_zero(Index rows, Index equations) {
    for (Matrix* part : {&mean, &lower, &upper}) part->setZero(rows, equations);
  }
};

/// Adds to the scores what comes through one outcome's limits, given the derivatives by those.
using LimitScores = std::function<void(const Limits& derivatives, Matrix& scores)>;
/// Sets one outcome's limits. The result is empty where some limit is not a number.
using MovingLimits = std::function<LimitScores(const Vector& natural, Limits& limits)>;

/// The equations at one value of the parameters.
struct EquationValues {
  Limits limits;
  std::vector<std::shared_ptr<const Jacobian>> means;  ///< by equation
  std::vector<LimitScores> limit_scores;               ///< by outcome; empty for constant limits
};

/// The means and limits with their derivatives by the parameters: a Jacobian for each equation.
struct Linearisation {
  const Limits& limits;
  std::vector<Jacobian> mean{}, lower{}, upper{};
};

/// A step for differencing the derivatives of a mean or a covariance, which are cheap and smooth.
inline double small_step(double parameter) { return 1e-6 * (std::abs(parameter) + 1e-3); }

class Equations {
 public:
  Equations(const Layout& layout, const Table& table, const std::vector<int>& active);
  Equations(const Equations&) = delete;  // its moving limits refer to what it observes
  Equations& operator=(const Equations&) = delete;

  [[nodiscard]] const std::vector<Observed>& observed() const { return observed_; }

  /// False when some mean or limit is not a number.
  bool evaluate(const Vector& natural, EquationValues& values) const;
  /// Carries derivatives by one outcome's means and limits to the parameters, and clears them.
  void move_to_scores(const EquationValues& values, int outcome, Limits& derivatives,
                      Matrix& scores) const;
  /// The parameters that move_to_scores() touches.
  [[nodiscard]] std::vector<int> parameters_of(int outcome) const;
  [[nodiscard]] Linearisation linearise(const EquationValues& values) const;
  /// The parameters of the means and limits that are not linear.
  [[nodiscard]] std::vector<int> nonlinear_parameters() const;

 private:
  const Layout& layout_;
  std::vector<Observed> observed_;
  std::vector<Predictor> means_;
  std::vector<MovingLimits> moving_;  // by outcome
};

}  // namespace covlab::systems
