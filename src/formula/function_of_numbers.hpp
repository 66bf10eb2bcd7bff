// A formula of parameters alone, compiled to be evaluated often.
#pragma once

#include "formula/program.hpp"

namespace covlab {

class FunctionOfNumbers {
 public:
  FunctionOfNumbers(const Expression& formula, const Names& names) : program_(formula, names) {
    for (const Expression& part : program_.data()) constants_.push_back(part.evaluate(Table(1))[0]);
  }

  /// Its value at a number for each name, and then its derivative by each.
  [[nodiscard]] Vector at(std::span<const double> point) const {
    std::vector<Operand> inputs;
    for (const double& number : point) inputs.push_back({&number, false});
    for (const double& number : constants_) inputs.push_back({&number, false});
    Vector result(1 + point.size());
    std::vector<double*> outputs;
    for (double& output : result) outputs.push_back(&output);
    program_.run(inputs, 1, outputs);
    return result;
  }

 private:
  Program program_;
  std::vector<double> constants_;
};

}  // namespace covlab
