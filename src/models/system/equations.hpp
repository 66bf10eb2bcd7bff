// The means and limits of every equation in a block of rows, and the way back to the parameters.
#pragma once

#include "models/control_function.hpp"
#include "models/system/observed.hpp"
#include "models/system/stacks.hpp"
#include "models/system/variation.hpp"

namespace covlab::systems {

/// A row for each row of the block and a column for each equation. An exact value is both limits.
struct Limits {
  Matrix mean, lower, upper;
  /// Added to the log of every probability that has the equation in it. It makes up for limits that
  /// were moved apart because they were too close to integrate between. Empty without counts.
  Matrix log_factor{};
  Matrix loadings{};  ///< a column for each of Variation::loadings

  void set_zero_like(const Limits& other) {
    for (Matrix* part : {&mean, &lower, &upper})
      part->setZero(other.mean.rows(), other.mean.cols());
    log_factor.setZero(other.log_factor.rows(), other.log_factor.cols());
    loadings.setZero(other.loadings.rows(), other.loadings.cols());
  }
};

/// Adds to the scores what comes through one outcome's limits, given the derivatives by those.
using LimitScores = std::function<void(const Limits& derivatives, Matrix& scores)>;
/// Sets one outcome's limits. The result is empty where some limit is not a number.
using MovingLimits =
    std::function<LimitScores(const Vector& natural, const Deviations& own, Limits& limits)>;

/// The equations at one value of the parameters.
struct EquationValues {
  Limits limits;
  std::vector<std::shared_ptr<const Jacobian>> means;  ///< by equation
  std::vector<std::shared_ptr<const Jacobian>> loadings;
  std::vector<LimitScores> limit_scores;  ///< by outcome; empty for constant limits
};

/// The means and limits with their derivatives by the parameters: a Jacobian for each equation.
struct Linearisation {
  const Limits& limits;
  std::vector<Jacobian> mean{}, lower{}, upper{};
};

/// A step for differencing the derivatives of a mean or a covariance, which are cheap and smooth.
/// A change of `unit` in the parameter is a large one.
inline double small_step(double parameter, double unit = 1) {
  return 1e-6 * (std::abs(parameter) + 1e-3 * unit);
}

/// All that the covariance of the errors in some rows side by side depends on.
struct Arrangement {
  std::vector<int> segments;
  std::vector<double> periods;  ///< from the first; all 0 unless the errors are serial

  auto operator<=>(const Arrangement&) const = default;  // NOLINT(modernize-use-nullptr)
};

class Equations {
 public:
  Equations(const Layout& layout, const Table& table, const std::vector<int>& active);
  /// `variation` outlives this.
  Equations(const Layout& layout, const BlockRows& rows, const std::vector<int>& active,
            const Variation& variation);
  Equations(const Equations&) = delete;  // its moving limits refer to what it observes
  Equations& operator=(const Equations&) = delete;

  [[nodiscard]] const std::vector<Observed>& observed() const { return observed_; }

  [[nodiscard]] const std::vector<Outcome>& outcomes() const { return outcomes_; }
  [[nodiscard]] const Variation& variation() const { return variation_; }
  /// The distinct ones. Where rows stand alone, those are the layout's segments.
  [[nodiscard]] const std::vector<Arrangement>& arrangements() const { return arrangements_; }
  /// Each row's place among them.
  [[nodiscard]] const std::vector<int>& arrangement_of() const { return arrangement_of_; }

  /// False when some mean or limit is not a number.
  bool evaluate(const Vector& natural, EquationValues& values, const Deviations& own = {}) const;
  /// Carries derivatives by one outcome's means and limits to the parameters, and clears them.
  void move_to_scores(const EquationValues& values, int outcome, Limits& derivatives,
                      Matrix& scores) const;
  /// The parameters that move_to_scores() touches.
  [[nodiscard]] std::vector<int> parameters_of(int outcome) const {
    return layout_.parameters_of(layout_.outcomes[outcome % layout_.outcomes.size()]);
  }

  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] Linearisation linearise(const EquationValues& values) const;
  /// The parameters of the means and limits that are not linear, each with a small_step().
  [[nodiscard]] std::map<int, double> nonlinear_steps(const Vector& natural,
                                                      const EquationValues& values) const;

 private:
  void arrange(const BlockRows& rows);

  const Layout& layout_;
  const Variation& variation_;
  std::vector<Outcome> stacked_outcomes_;
  const std::vector<Outcome>& outcomes_;
  std::vector<Observed> observed_;
  std::vector<Arrangement> arrangements_;
  std::vector<int> arrangement_of_;
  std::vector<int> owners_;  // each equation's outcome
  std::vector<Predictor> means_;
  std::vector<Predictor> loadings_;
  std::vector<MovingLimits> moving_;  // by outcome
};

/// For an outcome with one equation, whose error has this sd. Nothing where that has no value.
std::optional<ErrorLimits> error_limits(const Layout& layout, const Table& table, int outcome,
                                        const Vector& natural, double sd, bool with_slopes);

}  // namespace covlab::systems
