// Functions of any number of arguments, and the test for a missing value.
#include <cmath>

#include "formula/routine.hpp"
#include "models/custom/scope.hpp"

namespace covlab::custom {
namespace {

using Kind = Expression::Kind;
using Terms = std::vector<Expression>;

Terms terms_of(const Invocation& invocation, Scope& scope) {
  Terms terms;
  for (std::size_t k = 0; k < invocation.arguments.size(); ++k)
    terms.push_back(scope.number(invocation, k));
  return terms;
}

/// By halves, so that a long list is not a deep formula.
Expression folded(Kind kind, std::span<const Expression> terms) {
  if (terms.size() == 1) return terms[0];
  return Expression::apply(kind, folded(kind, terms.first(terms.size() / 2)),
                           folded(kind, terms.subspan(terms.size() / 2)));
}

/// m + log Σ exp(x - m) for any m, so the largest x can serve as a constant.
Expression log_sum_exp(const Invocation& invocation, Scope& scope) {
  Terms terms = terms_of(invocation, scope);
  const Expression largest =
      Expression::apply(Kind::max, folded(Kind::max, terms), Expression(-1e300));
  const Expression level = scope.shared(Expression::apply(Kind::held, largest));
  for (Expression& term : terms) term = Expression::apply(Kind::exp, term - level);
  return level + Expression::apply(Kind::log, folded(Kind::add, terms));
}

/// One more than the number of terms before the first that is the largest.
Expression argmax(const Invocation& invocation, Scope& scope) {
  Terms terms = terms_of(invocation, scope);
  const Expression largest = scope.shared(folded(Kind::max, terms));
  Expression is_before(1);
  for (Expression& term : terms)
    term = is_before = scope.shared(is_before * Expression::apply(Kind::less, term, largest));
  return Expression(1) + folded(Kind::add, terms);
}

class IsMissing : public Routine {
 public:
  [[nodiscard]] std::string name() const override { return "is_missing"; }

  void run(const CallRows& call, Calling& /*calling*/) const override {
    for (std::size_t row = 0; row < call.rows; ++row)
      call.outputs[0][row] = std::isnan(call.at(0, row)) ? 1 : 0;
    for (double* slopes : call.outputs.subspan(1)) std::fill_n(slopes, call.rows, 0.0);
  }
};

Expression is_missing(const Invocation& invocation, Scope& scope) {
  return Expression::call(std::make_shared<IsMissing>(), terms_of(invocation, scope));
}

}  // namespace

std::vector<Function> list_functions() {
  const auto folding = [](Kind kind) {
    return [kind](const Invocation& invocation, Scope& scope) {
      return folded(kind, terms_of(invocation, scope));
    };
  };
  return {{"sum", "a, b, ...", 1, any_count, folding(Kind::add)},
          {"product", "a, b, ...", 1, any_count, folding(Kind::multiply)},
          {"log_sum_exp", "a, b, ...", 1, any_count, log_sum_exp},
          {"argmax", "a, b, ...", 1, any_count, argmax},
          {"is_missing", "x", 1, 1, is_missing}};
}

}  // namespace covlab::custom
