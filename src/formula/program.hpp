// A formula and its derivatives, compiled to run on columns.
#pragma once

#include <span>

#include "formula/code.hpp"
#include "formula/definitions.hpp"
#include "formula/routine.hpp"
#include "table/levels.hpp"

namespace covlab {

class Program {
 public:
  /// Its outputs are the formula, and then its derivative by each of `parameters`. `held` are
  /// further parameters, and `definitions` those that the formula needs.
  Program(const Expression& formula, const Names& parameters, const Names& held = {},
          const Definitions& definitions = {});

  /// The largest parts of the formula that have no parameter. The caller evaluates them, once.
  [[nodiscard]] const std::vector<Expression>& data() const { return parts_.parts; }
  /// The definitions that those may use.
  [[nodiscard]] const Definitions& data_definitions() const { return data_definitions_; }
  [[nodiscard]] const std::vector<Code::Call>& calls() const { return code_.calls; }

  /// The rows in which each is outside every branch that the data rule out.
  struct Needs {
    std::vector<Mask> data, calls;
  };
  /// `columns` has a column for each of data().
  [[nodiscard]] Needs needs(const Matrix& columns) const;

  /// `inputs` has the parameters, those held, and data(). `outputs` has room for a column of each,
  /// or of the first alone. `wanted` is as Needs::calls.
  void run(std::span<const Operand> inputs, std::size_t rows, std::span<double* const> outputs,
           Calling calling = {}, std::span<const Mask> wanted = {}) const;

 private:
  /// Drops what no output needs, and gives a slot to another value once its own is last used.
  void assign_slots();

  DataParts parts_;
  Definitions data_definitions_;
  Code code_{Names()};
  std::vector<int> outputs_;
  std::vector<int>
      slots_;  // for each instruction, where a tile of its rows is kept; -1 if it is not run
  int slot_count_ = 0;
  int value_steps_ = 0;  // the instructions that the value alone needs come first
};

}  // namespace covlab
