// Formulas over parameters and columns. expression.cpp has their algebra, expression_parser.cpp
// their syntax and expression_evaluation.cpp their values.
#pragma once

#include <memory>
#include <optional>

#include "base/text.hpp"
#include "covlab/fit.hpp"
#include "covlab/table.hpp"

namespace covlab {

/// An immutable formula; copies share their tree.
class Expression {
 public:
  enum class Kind {
    number,
    text,
    name,
    negate,
    exp,
    log,
    add,
    subtract,
    multiply,
    divide,
    power,
    less,
    less_equal,
    greater,
    greater_equal,
    equal,
    not_equal,
    both,
    either
  };

  Expression() : Expression(0.0) {}
  explicit Expression(double number);
  static Expression name(std::string name);
  static Expression text(std::string text);
  /// An operation, simplified where an operand is a number. Unary ones ignore `right`.
  static Expression apply(Kind kind, const Expression& left,
                          const Expression& right = Expression());
  /// Throws InputError, whose message begins with `place`.
  static Expression parse(std::string_view source, const std::string& place);

  [[nodiscard]] Kind kind() const;
  /// The name or the text of a leaf.
  [[nodiscard]] const std::string& word() const;
  [[nodiscard]] const std::vector<Expression>& operands() const;
  [[nodiscard]] int depth() const;
  [[nodiscard]] std::optional<double> constant() const;

  /// In order of first use.
  [[nodiscard]] Names names() const;
  /// The names used inside comparisons, where a derivative would be blind to them.
  [[nodiscard]] Names compared_names() const;
  [[nodiscard]] Expression derivative(const std::string& by) const;
  [[nodiscard]] Expression substitute(const std::string& name, const Expression& replacement) const;
  /// One spelling for all ways of spacing and bracketing the formula; parse() reads it back.
  [[nodiscard]] std::string canonical() const;

  /// A value for each row. A name is looked up in `parameters`, then in the table. A missing
  /// operand makes the result missing, except where it cannot change && or ||.
  [[nodiscard]] std::vector<double> evaluate(const Table& table,
                                             const Values& parameters = {}) const;

 private:
  struct Node;
  explicit Expression(std::shared_ptr<const Node> node) : node_(std::move(node)) {}
  std::shared_ptr<const Node> node_;
};

Expression operator+(const Expression& a, const Expression& b);
Expression operator-(const Expression& a, const Expression& b);
Expression operator*(const Expression& a, const Expression& b);
Expression operator/(const Expression& a, const Expression& b);

/// The value of one operation on numbers.
double compute(Expression::Kind kind, double left, double right);
/// How a binary operation is written.
std::string_view symbol(Expression::Kind kind);

/// An expression, with the place in the config where it was written.
struct Formula {
  Expression expression;
  std::string place;
};

/// Throws InputError unless each name in the formula is in `known` or is a column.
void require_names(const Formula& formula, const Names& known, const Table& table);

}  // namespace covlab
