#include "linalg/columns.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/columns.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// This one must come after foreach_target.h.
#include <hwy/contrib/math/math-inl.h>

#include "linalg/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::HWY_NAMESPACE {
namespace {

using Size = std::ptrdiff_t;
constexpr auto width = static_cast<Size>(lanes);
constexpr Size group = 4;  // columns at a time, which keeps that many sums in flight

/// out[n] = value(at), where at(column) is column[n], and `out` may be one of the columns. Rows
/// left over after the whole vectors are served by one that overlaps them.
template <typename Value>
HWY_INLINE void assign_rows(Size rows, double* out, const Value& value) {
  if (rows < width) {
    for (Size n = 0; n < rows; ++n)
      out[n] = hn::GetLane(value([n](const double* column) HWY_ATTR { return all(column[n]); }));
    return;
  }
  const auto from = [&](Size n) HWY_ATTR {
    return value([n](const double* column) HWY_ATTR { return load(column + n); });
  };
  const Vec last = from(rows - width);
  for (Size n = 0; n + width < rows; n += width) store(from(n), out + n);
  store(last, out + rows - width);
}

template <Size Used>
void add_group(std::array<const double*, group> from, std::array<double, group> factors, Size rows,
               double* out) {
  assign_rows(rows, out, [=](const auto& at) HWY_ATTR {
    Vec total = at(out);
#pragma GCC unroll 4
    for (Size k = 0; k < Used; ++k) total = hn::MulAdd(all(factors[k]), at(from[k]), total);
    return total;
  });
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
    add_group<group>(from, factors, rows, out);
    used = 0;
  }
  if (used == 1) add_group<1>(from, factors, rows, out);
  if (used == 2) add_group<2>(from, factors, rows, out);
  if (used == 3) add_group<3>(from, factors, rows, out);
}

void dots(const double* columns, Size rows, Size count, const double* a, const double* weights,
          double* out) {
  const Size whole = rows / width * width;
  for (Size first = 0; first < count; first += group) {
    const auto other = [&](Size k) { return columns + std::min(first + k, count - 1) * rows; };
    const std::array<const double*, group> others{other(0), other(1), other(2), other(3)};
    std::array<Vec, group> totals{all(0), all(0), all(0), all(0)};
    for (Size n = 0; n < whole; n += width) {
      const Vec weighted = load(a + n) * load(weights + n);
#pragma GCC unroll 4
      for (Size k = 0; k < group; ++k)
        totals[k] = hn::MulAdd(weighted, load(others[k] + n), totals[k]);
    }
    for (Size k = 0; k < group && first + k < count; ++k) {
      out[first + k] = sum(totals[k]);
      for (Size n = whole; n < rows; ++n) out[first + k] += a[n] * weights[n] * others[k][n];
    }
  }
}

/// By tiles, so that each value that is loaded serves several sums.
void squares(std::span<const double* const> columns, Size rows, const double* weights,
             double* out) {
  constexpr Size across = HWY_MAX_BYTES < 64 ? 2 : 4;  // what the registers hold
  const Size count = std::ssize(columns);
  const Size whole = rows / width * width;
  const auto column = [&](Size k) { return columns[std::min(k, count - 1)]; };
  for (Size j = 0; j < count; j += across) {
    for (Size i = j; i < count; i += group) {
      const std::array a{column(j), column(j + 1), column(j + 2), column(j + 3)};
      const std::array b{column(i), column(i + 1), column(i + 2), column(i + 3)};
      std::array<Vec, across * group> totals;
      totals.fill(all(0));
      for (Size n = 0; n < whole; n += width) {
        const Vec weight = load(weights + n);
        const std::array others{load(b[0] + n), load(b[1] + n), load(b[2] + n), load(b[3] + n)};
#pragma GCC unroll 4
        for (Size k = 0; k < across; ++k) {
          const Vec own = load(a[k] + n) * weight;
#pragma GCC unroll 4
          for (Size l = 0; l < group; ++l)
            totals[k * group + l] = hn::MulAdd(own, others[l], totals[k * group + l]);
        }
      }
      std::array<double, across * group> sums;
#pragma GCC unroll 16
      for (Size k = 0; k < across * group; ++k) sums[k] = sum(totals[k]);
      for (Size k = 0; k < std::min(across, count - j); ++k) {
        for (Size l = 0; l < std::min(group, count - i); ++l) {
          double& total = sums[k * group + l];
          for (Size n = whole; n < rows; ++n) total += a[k][n] * weights[n] * b[l][n];
          out[(j + k) * count + i + l] += total;
        }
      }
    }
  }
}

void products(double factor, const double* a, const double* b, Size rows, double* out) {
  assign_rows(rows, out, [=](const auto& at) HWY_ATTR {
    return hn::MulAdd(all(factor), hn::IfThenZeroElse(at(a) == all(0), at(a) * at(b)), at(out));
  });
}

void summed(Strided a, Strided b, Size count, Size rows, double* out) {
  assign_rows(rows, out, [=](const auto& at) HWY_ATTR {
    Vec total = all(0);
    for (Size k = 0; k < count; ++k)
      total = hn::MulAdd(at(a.first + k * a.stride), at(b.first + k * b.stride), total);
    return total;
  });
}

void difference(double factor, const double* a, const double* b, const double* c, const double* d,
                Size rows, double* out) {
  assign_rows(rows, out, [=](const auto& at) HWY_ATTR {
    return hn::NegMulAdd(at(c), at(d), all(factor) * at(a) * at(b));
  });
}

void scaled(double* columns, Size rows, Size count, const double* factors) {
  for (Size k = 0; k < count; ++k) {
    double* column = columns + k * rows;
    assign_rows(rows, column, [=](const auto& at) HWY_ATTR { return at(column) * at(factors); });
  }
}

void standard(const double* values, const double* centres, double scale, Size rows, double* out) {
  assign_rows(rows, out,
              [=](const auto& at) HWY_ATTR { return (at(values) - at(centres)) * all(scale); });
}

void exponentials(double* values, Size rows) {
  assign_rows(rows, values, [=](const auto& at) HWY_ATTR { return hn::Exp(Tag(), at(values)); });
}

void logs(double* values, Size rows) {
  Size n = 0;
  for (; n + width <= rows; n += width) store(hn::Log(Tag(), load(values + n)), values + n);
  for (; n < rows; ++n) values[n] = std::log(values[n]);
}

}  // namespace covlab::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covlab {

HWY_EXPORT(combination);
HWY_EXPORT(dots);
HWY_EXPORT(squares);
HWY_EXPORT(products);
HWY_EXPORT(summed);
HWY_EXPORT(difference);
HWY_EXPORT(scaled);
HWY_EXPORT(standard);
HWY_EXPORT(exponentials);
HWY_EXPORT(logs);

void add_combination(const double* columns, std::ptrdiff_t rows, std::ptrdiff_t count,
                     const double* coefficients, double* out) {
  HWY_DYNAMIC_DISPATCH(combination)(columns, rows, count, coefficients, out);
}

void weighted_dots(const double* columns, std::ptrdiff_t rows, std::ptrdiff_t count,
                   const double* a, const double* weights, double* out) {
  HWY_DYNAMIC_DISPATCH(dots)(columns, rows, count, a, weights, out);
}

void add_weighted_squares(std::span<const double* const> columns, std::ptrdiff_t rows,
                          const double* weights, double* out) {
  HWY_DYNAMIC_DISPATCH(squares)(columns, rows, weights, out);
}

void add_products(double factor, const double* a, const double* b, std::ptrdiff_t rows,
                  double* out) {
  HWY_DYNAMIC_DISPATCH(products)(factor, a, b, rows, out);
}

void sum_of_products(Strided a, Strided b, std::ptrdiff_t count, std::ptrdiff_t rows, double* out) {
  HWY_DYNAMIC_DISPATCH(summed)(a, b, count, rows, out);
}

void difference_of_products(double factor, const double* a, const double* b, const double* c,
                            const double* d, std::ptrdiff_t rows, double* out) {
  HWY_DYNAMIC_DISPATCH(difference)(factor, a, b, c, d, rows, out);
}

void scale_rows(double* columns, std::ptrdiff_t rows, std::ptrdiff_t count, const double* factors) {
  HWY_DYNAMIC_DISPATCH(scaled)(columns, rows, count, factors);
}

void centre_and_scale(const double* values, const double* centres, double scale,
                      std::ptrdiff_t rows, double* out) {
  HWY_DYNAMIC_DISPATCH(standard)(values, centres, scale, rows, out);
}

void take_exponentials(double* values, std::ptrdiff_t rows) {
  HWY_DYNAMIC_DISPATCH(exponentials)(values, rows);
}

void take_logs(double* values, std::ptrdiff_t rows) { HWY_DYNAMIC_DISPATCH(logs)(values, rows); }

}  // namespace covlab
#endif
