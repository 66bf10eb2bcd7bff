// The functions of one argument that an expression may call.
#pragma once

#include <span>

#include "formula/expression.hpp"

namespace covlab {

struct UnaryFunction {
  Expression::Kind kind;
  std::string_view name;
  double (*value)(double);
  /// Of the argument x and the function's own value y.
  Expression (*slope)(const Expression& x, const Expression& y);
  bool is_public = true;  ///< whether any formula may call it
};

std::span<const UnaryFunction> unary_functions();
/// Null for any other kind.
const UnaryFunction* unary_function(Expression::Kind kind);

}  // namespace covlab
