// Formulas over parameters and columns. expression.cpp has their algebra, expression_parser.cpp
// their syntax, expression_evaluation.cpp their values and functions.cpp the named functions.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "base/text.hpp"
#include "covlab/fit.hpp"
#include "covlab/table.hpp"

namespace covlab {

class Routine;
class Vocabulary;
struct Calling;

/// An immutable formula; copies share their tree.
class Expression {
 public:
  enum class Kind {
    number,
    text,
    name,
    call,  ///< of a Routine, with any number of operands
    negate,
    exp,
    log,
    sqrt,
    abs,
    log1p,
    expm1,
    lgamma,
    logistic,
    density,
    cdf,
    log_density,
    log_cdf,
    quantile,
    floor,
    sine,
    cosine,
    arctangent,
    tanh,
    held,  ///< its operand, with no derivative
    digamma,
    step,  ///< 1 from 0 upward
    mean,  ///< over the rows; see with_means_named()
    min,
    max,
    when,    ///< the right operand where the left is not 0, and else 0 whatever the right is
    unless,  ///< the reverse; if(c, a, b) is the sum of the two
    gate,    ///< the product, but 0 where the left operand is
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
  /// Output 0 is the routine's value, and output k its derivative by the k-th operand.
  static Expression call(std::shared_ptr<const Routine> routine, std::vector<Expression> operands,
                         int output = 0);

  /// Throws InputError, whose message begins with `place`. `nesting` is that of any formula that
  /// waits for this one.
  static Expression parse(std::string_view source, const std::string& place,
                          bool allows_mean = false, Vocabulary* vocabulary = nullptr,
                          int nesting = 0);

  [[nodiscard]] Kind kind() const;
  /// The name or the text of a leaf.
  [[nodiscard]] const std::string& word() const;
  [[nodiscard]] const std::vector<Expression>& operands() const;
  [[nodiscard]] const std::shared_ptr<const Routine>& routine() const;
  /// How the user wrote an operation, where a vocabulary keeps that; or else empty.
  [[nodiscard]] const std::string& source() const;
  [[nodiscard]] Expression with_source(std::string text) const;
  [[nodiscard]] int depth() const;
  /// How many operations evaluating it takes.
  [[nodiscard]] double cost() const;
  [[nodiscard]] std::optional<double> constant() const;

  /// In order of first use.
  [[nodiscard]] Names names() const;
  [[nodiscard]] bool mentions(const std::string& name) const;
  /// The names used inside comparisons, where a derivative would be blind to them.
  [[nodiscard]] Names compared_names() const;
  [[nodiscard]] Expression derivative(const std::string& by) const;
  [[nodiscard]] Expression substitute(const std::string& name, const Expression& replacement) const;
  /// The same operation on operands that `change` has been applied to.
  [[nodiscard]] Expression rebuilt(
      const std::function<Expression(const Expression&)>& change) const;
  /// As substitute(), inside comparisons alone.
  [[nodiscard]] Expression substitute_compared(const std::string& name,
                                               const Expression& replacement) const;
  /// With each mean(x) replaced by what `name_of(x)` returns, the innermost first.
  [[nodiscard]] Expression with_means_named(
      const std::function<Expression(const Expression&)>& name_of) const;
  /// A condition that is 0 where the name stands only in branches that `if` does not take.
  [[nodiscard]] Expression need_of(const std::string& name) const;
  /// One spelling for all ways of spacing and bracketing the formula; parse() reads it back, unless
  /// it has a routine or an internal function.
  [[nodiscard]] std::string canonical() const;

  /// A value for each row. A name is looked up in `parameters`, then in the table. A missing
  /// operand makes the result missing, except where it cannot change && or ||.
  [[nodiscard]] std::vector<double> evaluate(const Table& table,
                                             const Values& parameters = {}) const;

  /// The same for a call.
  [[nodiscard]] std::vector<double> evaluate_call(const Table& table, const Values& parameters,
                                                  Calling& calling) const;

 private:
  struct Node;
  [[nodiscard]] int output() const;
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

/// Whether the name stands for infinity: it is `inf`, and no column is.
inline bool is_infinity(const std::string& name, const Table& table) {
  return name == "inf" && table.find(name) == nullptr;
}
/// The column that a name stands for.
Column column_named(const std::string& name, const Table& table);

/// An expression, with the place in the config where it was written.
struct Formula {
  Expression expression;
  std::string place;
};

/// Throws InputError unless each name in the formula is in `known` or is a column.
void require_names(const Formula& formula, const Names& known, const Table& table);

}  // namespace covlab
