// Utilities, prepared for evaluation at every person's own coefficients.
#pragma once

#include "formula/expression.hpp"

namespace covlab::mixed_logit {

/// A formula as Σ (a function of the parameters) · (a function of the columns) + what will not
/// separate. The second factors are computed once, so most utilities cost a dot product however
/// nonlinear they are in the parameters.
struct FactoredFormula {
  std::vector<std::pair<Expression, Expression>> products{};
  Expression rest{};
};

FactoredFormula factored(const Expression& formula, const Names& parameters);

}  // namespace covlab::mixed_logit
