// A mean or a utility as a function of the parameters, with its derivatives.
#pragma once

#include "formula/expression.hpp"
#include "formula/program.hpp"
#include "linalg/matrix.hpp"
#include "models/likelihood.hpp"
#include "table/levels.hpp"

namespace covlab::systems {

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
  std::shared_ptr<const Program> program;  ///< unless it is linear
};

/// The derivatives of one number in each row: a column for each of `parameters`.
struct Jacobian {
  std::vector<int> parameters;
  Matrix values;

  /// The chain rule: adds each row's derivative by that number, times these, to `scores`.
  void add_scores(const Eigen::Ref<const Vector>& by_value, Matrix& scores) const;
};

struct Predicted {
  Vector value;
  std::shared_ptr<const Jacobian> jacobian;
};

/// A formula on the rows of one table. A linear one becomes a design matrix, once.
class Predictor {
 public:
  /// Rows that are not `used` may have missing cells; their values and derivatives are 0.
  Predictor(const Differentiated& function, const Table& table, Mask used);

  [[nodiscard]] Predicted at(const Vector& natural, const Deviations& own = {}) const;

 private:
  [[nodiscard]] Predicted run_program(const Vector& natural, const Deviations& own) const;

  const Differentiated* function_;
  Mask used_;
  std::optional<Matrix> data_;  // of a nonlinear formula's program
  Predicted at_zero_;           // for a linear one
};

}  // namespace covlab::systems
