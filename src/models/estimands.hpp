// The one step from natural parameters to what is reported. Estimates, posterior draws and a
// study's true values all go through it.
#pragma once

#include "data/expression.hpp"
#include "models/parameters.hpp"
#include "models/recentring.hpp"

namespace covlab {

class Estimands {
 public:
  Estimands() = default;
  /// Reports the natural parameters, as the user stated them.
  explicit Estimands(const ParameterSet& natural, Recentring recentring = {});

  [[nodiscard]] const Recentring& recentring() const { return recentring_; }

  /// Adds a function of the listed quantities so far, at position `at` or else at the end. Throws
  /// InputError when its name is taken or the formula has an unknown one.
  void derive(Parameter quantity, const Formula& formula, std::optional<int> at = {});

  /// All of them, listed or not.
  [[nodiscard]] std::vector<Parameter> quantities() const;
  /// A row for each row of `naturals`, and a column for each quantity.
  [[nodiscard]] Matrix values(const Matrix& naturals) const;
  /// A row for each quantity, and a column for each natural parameter.
  [[nodiscard]] Matrix jacobian(const Vector& natural) const;
  /// The delta method. A variance that is missing spoils only the quantities that depend on it.
  [[nodiscard]] Matrix variance(const Vector& natural, const Matrix& natural_variance) const;

 private:
  struct Function {
    Expression expression;
    std::map<std::string, int> inputs;  // positions in `computed_`
  };
  /// As values(), in the order of `computed_`.
  [[nodiscard]] Matrix compute(const Matrix& naturals) const;

  std::vector<Parameter> computed_;  // the natural parameters, then one for each of `functions_`
  Recentring recentring_;
  std::vector<Function> functions_;
  std::vector<int> order_;  // of reporting
};

}  // namespace covlab
