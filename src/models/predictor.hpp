// A mean or a utility as a function of the parameters, with its derivatives.
#pragma once

#include "base/matrix.hpp"
#include "data/expression.hpp"
#include "data/levels.hpp"

namespace covlab {

/// A formula, differentiated by each parameter that it uses.
struct Differentiated {
  Differentiated() = default;
  /// `coefficients` names the first natural parameters, in order.
  Differentiated(Formula source, const Names& coefficients);

  [[nodiscard]] Values values_at(const Vector& natural) const;

  Formula formula;
  std::vector<int> parameters;  ///< positions among the natural parameters
  Names names;                  ///< of those parameters
  std::vector<Expression> derivatives;
  Names columns;
  bool linear = true;
};

/// A formula on the rows of one table. A linear one becomes a design matrix, once.
class Predictor {
 public:
  /// Rows that are not `used` may have missing cells; their values and derivatives are 0.
  Predictor(const Differentiated& function, const Table& table, Mask used);

  /// Moves to these parameters and returns each row's value.
  const Vector& evaluate(const Vector& natural);
  /// At the last parameters; a column for each of parameters().
  [[nodiscard]] const Matrix& jacobian() const { return jacobian_; }
  [[nodiscard]] const std::vector<int>& parameters() const { return function_->parameters; }
  /// The chain rule: adds each row's derivative by the value, times jacobian(), to `scores`.
  void add_scores(const Eigen::Ref<const Vector>& by_value, Matrix& scores) const;

 private:
  void compute(const Table& table, const Vector& natural);

  const Differentiated* function_;
  Table columns_;  // kept only for a nonlinear formula
  Mask used_;
  Vector offset_, value_;
  Matrix jacobian_;
};

}  // namespace covlab
