// The operations of an expression on whole columns, on the widest vectors that the processor has.
#pragma once

#include "formula/expression.hpp"

namespace covlab {

/// A column, or one number that stands for every row.
struct Operand {
  const double* values = nullptr;
  bool is_column = true;
};

/// compute() for each row. `out` may be an operand. The last bit can depend on the processor, so
/// nothing that is simulated may come from here.
void compute_column(Expression::Kind kind, Operand left, Operand right, std::size_t rows,
                    double* out);

/// A function of one argument, in place.
inline void transform_column(Expression::Kind kind, double* values, std::size_t rows) {
  compute_column(kind, {values}, {values}, rows, values);
}

}  // namespace covlab
