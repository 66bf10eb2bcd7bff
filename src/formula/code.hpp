// Formulas as straight-line code. Equal subexpressions are computed once, and derivatives come from
// a reverse sweep, which is compiled too.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "formula/expression.hpp"

namespace covlab {

/// Takes out of formulas the largest parts that have no parameter, to be evaluated once.
class DataParts {
 public:
  /// The parts get names that begin with `prefix`, and that no user can write.
  explicit DataParts(const Names& parameters, std::string prefix = "")
      : varying_(parameters.begin(), parameters.end()), prefix_(std::move(prefix)) {}

  /// Makes a further name count as a parameter.
  void add_varying(const std::string& name) { varying_.insert(name); }
  [[nodiscard]] bool varies(const Expression& formula) const;
  /// The formula, with those parts replaced by their names.
  Expression taken_from(const Expression& formula);

  std::vector<Expression> parts;
  Names names;

 private:
  std::set<std::string> varying_;
  std::string prefix_;
  std::map<std::string, std::size_t> known_;  // by canonical form
};

/// Values are numbered: first the inputs, and then one for each instruction.
class Code {
 public:
  /// A call has one for its value and one for each derivative, in a row. `left` is then its place
  /// in `calls`, and `right` the output.
  struct Instruction {
    Expression::Kind kind;
    int left = 0, right = 0;
    double number = 0;
  };
  struct Call {
    std::shared_ptr<const Routine> routine;
    std::vector<int> arguments;
  };

  explicit Code(const Names& input_names);

  /// Adds what the formula needs, and returns its value.
  int compile(const Expression& formula) { return compile(formula, values_); }
  /// Lets later formulas use a value by name.
  void define(const std::string& name, int value) { values_[name] = value; }
  /// The derivatives of a value by the first `count` inputs; -1 for one that is 0.
  std::vector<int> gradient(int value, int count);

  [[nodiscard]] int size() const { return inputs + static_cast<int>(instructions.size()); }
  /// The values that an instruction reads.
  [[nodiscard]] std::vector<int> operands_of(const Instruction& step) const;

  int inputs;
  std::vector<Instruction> instructions;
  std::vector<Call> calls;

 private:
  using Named = std::map<std::string, int>;

  int compile(const Expression& formula, const Named& values);
  int emit(Instruction step);
  int emit_as_written(const Instruction& step);
  /// The same value in a form that keeps its digits, if the step ends one that loses them.
  std::optional<int> emit_stable(const Instruction& step);
  /// A product's first factor that is an exponential or a normal probability, and all the rest.
  std::pair<int, int> split_exponential_factor(int value);
  /// log(1 + exp(x)).
  int emit_softplus(int x);
  int emit_call(const Expression& formula, const Named& values);
  [[nodiscard]] std::optional<double> constant(int value) const;
  /// The derivative of a value by its k-th operand; -1 if that is 0.
  int slope_of(int value, std::size_t k);

  Named values_;
  std::map<std::tuple<Expression::Kind, int, int, std::uint64_t>, int> known_;
  std::map<std::pair<std::string, std::vector<int>>, int> known_calls_;
};

}  // namespace covlab
