// Products of tall, thin matrices stored by column, on the widest vectors that the processor has.
// Eigen fixes its instruction set when it is compiled, and is several times slower at these.
#pragma once

#include <cstddef>
#include <span>

namespace covlab {

/// out += Σₖ coefficients[k] · column k. Coefficients of 0 cost nothing.
void add_combination(const double* columns, std::ptrdiff_t rows, std::ptrdiff_t count,
                     const double* coefficients, double* out);

/// out[k] = Σₙ a[n] · weights[n] · column k[n].
void weighted_dots(const double* columns, std::ptrdiff_t rows, std::ptrdiff_t count,
                   const double* a, const double* weights, double* out);

/// Adds Σₙ weights[n] · a[n] · b[n] to `out`, which is square, for each column a and each b from a
/// on: the lower triangle. Entries just above the diagonal get theirs too.
void add_weighted_squares(std::span<const double* const> columns, std::ptrdiff_t rows,
                          const double* weights, double* out);

/// out[n] += factor · a[n] · b[n]. Where a[n] is 0 it adds 0, even if b[n] is infinite.
void add_products(double factor, const double* a, const double* b, std::ptrdiff_t rows,
                  double* out);

/// Columns that stand `stride` numbers apart.
struct Strided {
  const double* first;
  std::ptrdiff_t stride;
};

/// out[n] = Σₖ (column k of a)[n] · (column k of b)[n].
void sum_of_products(Strided a, Strided b, std::ptrdiff_t count, std::ptrdiff_t rows, double* out);

/// out[n] = factor · a[n] · b[n] - c[n] · d[n].
void difference_of_products(double factor, const double* a, const double* b, const double* c,
                            const double* d, std::ptrdiff_t rows, double* out);

/// Multiplies row n of every column by factors[n].
void scale_rows(double* columns, std::ptrdiff_t rows, std::ptrdiff_t count, const double* factors);

/// out[n] = (values[n] - centres[n]) · scale. `out` may be either of them.
void centre_and_scale(const double* values, const double* centres, double scale,
                      std::ptrdiff_t rows, double* out);

/// The values must be within ±700.
void take_exponentials(double* values, std::ptrdiff_t rows);

/// The values must be positive and finite.
void take_logs(double* values, std::ptrdiff_t rows);

}  // namespace covlab
