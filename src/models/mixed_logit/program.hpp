// Utilities, prepared for evaluation at every person's own coefficients.
#pragma once

#include "data/expression.hpp"

namespace covlab::mixed_logit {

/// A formula as Σ (a function of the parameters) · (a function of the columns) + what will not
/// separate. The second factors are computed once, so most utilities cost a dot product however
/// nonlinear they are in the parameters.
struct Separated {
  std::vector<std::pair<Expression, Expression>> products{};
  Expression rest{};
};

Separated separate(const Expression& formula, const Names& parameters);

/// Straight-line code over numbered registers. The first registers hold the inputs; each
/// instruction fills the next.
struct Program {
  struct Instruction {
    Expression::Kind kind;
    int left = 0, right = 0;
    double number = 0;
  };

  explicit Program(const Names& input_names);

  /// Adds what `formula` needs, sharing what is there, and returns its register.
  int compile(const Expression& formula);
  [[nodiscard]] int registers() const { return inputs + static_cast<int>(instructions.size()); }

  int inputs;
  std::vector<Instruction> instructions;

 private:
  std::map<std::string, int> known_;  // by canonical form
};

}  // namespace covlab::mixed_logit
