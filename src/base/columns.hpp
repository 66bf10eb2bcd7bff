// Products of tall, thin matrices stored by column, on the widest vectors that the processor has.
// Eigen fixes its instruction set when it is compiled, and is several times slower at these.
#pragma once

#include <cstddef>

namespace covlab {

/// out += Σₖ coefficients[k] · column k. Coefficients of 0 cost nothing.
void add_combination(const double* columns, std::ptrdiff_t rows, std::ptrdiff_t count,
                     const double* coefficients, double* out);

/// Adds X'WX, for diagonal W, to the lower triangle of the square matrix `out`.
void add_cross_products(const double* columns, std::ptrdiff_t rows, std::ptrdiff_t count,
                        const double* weights, double* out);

}  // namespace covlab
