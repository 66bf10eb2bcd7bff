// The copula's vector code. Matrices are stored by column, and `rows` is a multiple of 8.
#pragma once

#include <cstddef>

namespace covlab::copula {

using Size = std::ptrdiff_t;

/// c = Φ⁻¹(Φ(v)^exp(gap)) and ∂c/∂gap, with a row for each v and a column for each gap.
void find_thresholds(const double* v, Size rows, const double* gaps, Size count, double* thresholds,
                     double* by_gap);

/// For each row of `limits`, log P(X < limits) for `count` standard normals with a common
/// correlation from 0 to 1/2. `out` has that, its derivative by each limit, and by the correlation.
void integrate_one_factor(const double* limits, Size rows, Size count, double correlation,
                          bool fine, double* out);

/// out(i, j) = exp(-(a[i] - b[j])²).
void gaussian_kernel(const double* a, Size rows, const double* b, Size columns, double* out);

}  // namespace covlab::copula
