#include "base/columns.hpp"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/columns.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "base/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::HWY_NAMESPACE {
namespace {

using Size = std::ptrdiff_t;
constexpr auto width = static_cast<Size>(lanes);
constexpr Size group = 4;  // columns at a time, which keeps that many sums in flight

void add_group(const std::array<const double*, group>& from,
               const std::array<double, group>& factors, Size used, Size rows, double* out) {
  Size n = 0;
  for (; n + width <= rows; n += width) {
    Vec total = load(out + n);
    for (Size k = 0; k < used; ++k) total = hn::MulAdd(all(factors[k]), load(from[k] + n), total);
    store(total, out + n);
  }
  for (; n < rows; ++n) {
    for (Size k = 0; k < used; ++k) out[n] += factors[k] * from[k][n];
  }
}

}  // namespace

void combination(const double* columns, Size rows, Size count, const double* coefficients,
                 double* out) {
  std::array<const double*, group> from{};
  std::array<double, group> factors{};
  Size used = 0;
  for (Size k = 0; k < count; ++k) {
    if (coefficients[k] == 0) continue;
    from[used] = columns + k * rows;
    factors[used++] = coefficients[k];
    if (used < group) continue;
    add_group(from, factors, group, rows, out);
    used = 0;
  }
  if (used > 0) add_group(from, factors, used, rows, out);
}

void cross_products(const double* columns, Size rows, Size count, const double* weights,
                    double* out) {
  const Size whole = rows / width * width;
  for (Size j = 0; j < count; ++j) {
    const double* own = columns + j * rows;
    for (Size first = j; first < count; first += group) {
      const auto other = [&](Size k) { return columns + std::min(first + k, count - 1) * rows; };
      const std::array<const double*, group> others{other(0), other(1), other(2), other(3)};
      std::array<Vec, group> totals{all(0), all(0), all(0), all(0)};
      for (Size n = 0; n < whole; n += width) {
        const Vec weighted = load(own + n) * load(weights + n);
#pragma GCC unroll 4
        for (Size k = 0; k < group; ++k)
          totals[k] = hn::MulAdd(weighted, load(others[k] + n), totals[k]);
      }
      for (Size k = 0; k < group && first + k < count; ++k) {
        double total = sum(totals[k]);
        for (Size n = whole; n < rows; ++n) total += own[n] * weights[n] * others[k][n];
        out[j * count + first + k] += total;
      }
    }
  }
}

}  // namespace covlab::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covlab {

HWY_EXPORT(combination);
HWY_EXPORT(cross_products);

void add_combination(const double* columns, std::ptrdiff_t rows, std::ptrdiff_t count,
                     const double* coefficients, double* out) {
  HWY_DYNAMIC_DISPATCH(combination)(columns, rows, count, coefficients, out);
}

void add_cross_products(const double* columns, std::ptrdiff_t rows, std::ptrdiff_t count,
                        const double* weights, double* out) {
  HWY_DYNAMIC_DISPATCH(cross_products)(columns, rows, count, weights, out);
}

}  // namespace covlab
#endif
