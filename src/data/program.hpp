// A formula and its derivatives as straight-line code over columns. Equal subexpressions are
// computed once, and the derivatives come from one reverse sweep, which is compiled too.
#pragma once

#include <span>

#include "data/column_math.hpp"

namespace covlab {

class Program {
 public:
  /// Its outputs are the formula, and then its derivative by each of `parameters`.
  Program(const Expression& formula, const Names& parameters);

  /// The largest parts of the formula that have no parameter. The caller evaluates them, once.
  [[nodiscard]] const std::vector<Expression>& data() const { return data_; }

  /// `inputs` has the parameters, and then data(). `outputs` has room for a column of each.
  void run(std::span<const Operand> inputs, std::size_t rows,
           std::span<double* const> outputs) const;

 private:
  class Compiler;

  /// Values are numbered: first the inputs, and then one for each of these.
  struct Instruction {
    Expression::Kind kind;
    int left = 0, right = 0;
    double number = 0;
    int slot = 0;  ///< where a tile of its rows is kept
  };

  std::vector<Expression> data_;
  std::vector<Instruction> instructions_;
  std::vector<int> outputs_;
  int slots_ = 0;
};

}  // namespace covlab
