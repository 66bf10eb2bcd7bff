// The formulas of orthant.cpp, where each point has its own correlations. Lanes run across points,
// and a few vectors of them go through each step together, so that no step waits for a root or a
// division. The signs are folded into the limits and the correlations.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "normal/gauss_legendre.hpp"
#include "normal/orthant.hpp"
#include "normal/small_correlation.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "normal/orthant_rows.cpp"
#include <hwy/foreach_target.h>

#include "normal/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::normal::HWY_NAMESPACE {
namespace {

constexpr int most = most_quadrature_dimensions;
constexpr std::size_t batch_size = 32;
using Lane = std::array<double, batch_size>;

/// As pair_index(), whose header would bring Eigen into this file.
constexpr int pair_of(int i, int j) { return i > j ? i * (i - 1) / 2 + j : j * (j - 1) / 2 + i; }

struct alignas(64) Batch {
  std::array<Lane, most> h;
  std::array<Lane, most*(most - 1) / 2> r;
  int size;
  std::size_t count;
  double digits;  ///< that their probabilities need

  [[nodiscard]] HWY_INLINE Vec correlation(int i, int j, std::size_t n) const {
    return load(&r[pair_of(i, j)][n]);
  }
};

HWY_INLINE double largest(Vec x) { return hn::GetLane(hn::MaxOfLanes(Tag(), x)); }
HWY_INLINE Vec less_square(Vec x) { return (all(1) - x) * (all(1) + x); }

/// Φ₂(h, k; ρ) - Φ(h)Φ(k), where `end` is ρ/(1 + √(1 - ρ²)).
template <bool Fine>
HWY_INLINE Vec dependence(Vec h, Vec k, Vec end, double digits) {
  const Vec cross = h * k * all(4 * half_log2e);
  const Vec squares = hn::MulAdd(h, h, k * k) * all(half_log2e);
  Vec total = all(0);
  for (const Node& node : gauss_legendre(bivariate_nodes(digits, largest(hn::Abs(end))))) {
    const Vec x = end * all(node.point);
    const Vec plus = hn::MulAdd(x, x, all(1));
    const Vec minus = hn::NegMulAdd(x, x, all(1));
    const Vec inverse = all(1) / (minus * minus * plus);
    const Vec exponent = hn::NegMulAdd(plus, squares, x * cross) * (plus * plus) * inverse;
    total = hn::MulAdd(all(node.weight) * (minus * minus) * inverse, exp2<Fine>(exponent), total);
  }
  return total * end * all(std::numbers::inv_pi);
}

template <bool Fine>
void bivariate(const Batch& at, double* out) {
  constexpr double strong = 0.9;
  alignas(64) Lane ends;
  alignas(64) Lane first;
  alignas(64) Lane second;
  for (std::size_t n = 0; n < at.count; n += lanes) {
    const Vec rho = load(&at.r[0][n]);
    store(rho / (all(1) + hn::Sqrt(less_square(rho))), &ends[n]);
    store(cdf<Fine>(load(&at.h[0][n])), &first[n]);
    store(cdf<Fine>(load(&at.h[1][n])), &second[n]);
  }
  for (std::size_t n = 0; n < at.count; n += lanes) {
    const Vec rho = load(&at.r[0][n]);
    const Vec h = load(&at.h[0][n]);
    const Vec below_h = load(&first[n]);
    const Vec independent = below_h * load(&second[n]);
    const auto splits = hn::Abs(rho) > all(strong);
    if (hn::AllFalse(Tag(), splits)) {
      store(independent + dependence<Fine>(h, load(&at.h[1][n]), load(&ends[n]), at.digits),
            out + n);
      continue;
    }
    const Vec mirror = hn::IfThenElse(splits, hn::CopySign(all(1), rho), all(1));
    const Vec k = load(&at.h[1][n]) * mirror;
    const Vec below_k = hn::MulAdd(mirror, load(&second[n]) - all(0.5), all(0.5));
    const Vec b = hn::Sqrt((all(1) - hn::Abs(rho)) * all(0.5));
    const Vec end = hn::Neg(b) / (all(1) + hn::Sqrt(less_square(b)));
    const Vec v = (h - k) / (b + b);
    const Vec rest = hn::MulAdd(cdf<Fine>(v), below_k - below_h, below_h) - below_h * below_k +
                     dependence<Fine>(hn::Neg(v), h, hn::IfThenElseZero(splits, end), at.digits);
    const Vec shared = dependence<Fine>(hn::IfThenElse(splits, v, h), k,
                                        hn::IfThenElse(splits, end, load(&ends[n])), at.digits);
    store(hn::MulAdd(mirror, shared + hn::IfThenElseZero(splits, rest), independent), out + n);
  }
}

/// The other variables given i and j, or given i alone when j is i.
void condition_on(const Batch& at, int i, int j, Batch& given) {
  std::array<int, most> others{};
  given.size = 0;
  given.count = at.count;
  given.digits = at.digits;
  for (int k = 0; k < at.size; ++k) {
    if (k != i && k != j) others[given.size++] = k;
  }
  for (std::size_t n = 0; n < at.count; n += lanes) {
    const Vec rho = i == j ? all(0) : at.correlation(i, j, n);
    const Vec precision = i == j ? all(0) : all(1) / less_square(rho);
    const Vec h = load(&at.h[i][n]);
    const Vec gap = hn::NegMulAdd(rho, h, load(&at.h[j][n]));
    std::array<Vec, most> with_i;
    std::array<Vec, most> with_j;  // the covariance with j, given i
    std::array<Vec, most> own;
    for (int a = 0; a < given.size; ++a) {
      with_i[a] = at.correlation(others[a], i, n);
      with_j[a] = hn::NegMulAdd(rho, with_i[a], at.correlation(others[a], j, n));
      const Vec slope = with_j[a] * precision;
      const Vec variance = hn::NegMulAdd(slope, with_j[a], less_square(with_i[a]));
      own[a] = all(1) / hn::Sqrt(hn::Max(variance, all(least_variance)));
      store(own[a] * (load(&at.h[others[a]][n]) - with_i[a] * h - slope * gap), &given.h[a][n]);
      for (int b = 0; b < a; ++b) {
        const Vec covariance =
            at.correlation(others[a], others[b], n) - with_i[a] * with_i[b] - slope * with_j[b];
        store(hn::Min(hn::Max(covariance * own[a] * own[b], all(-nearly_one)), all(nearly_one)),
              &given.r[pair_of(a, b)][n]);
      }
    }
  }
}

/// The diagonal of the inverse correlation matrix, which is 1/(1 - m²), by Gauss-Jordan.
void inverse_diagonal(const Batch& at, std::size_t n, std::array<Vec, most>& diagonal) {
  std::array<std::array<Vec, most>, most> a;
  for (int i = 0; i < at.size; ++i) {
    for (int j = 0; j < at.size; ++j) a[i][j] = i == j ? all(1) : at.correlation(i, j, n);
  }
  for (int k = 0; k < at.size; ++k) {
    const Vec inverse = all(1) / hn::Max(a[k][k], all(least_variance));
    a[k][k] = all(1);
    for (int j = 0; j < at.size; ++j) a[k][j] = a[k][j] * inverse;
    for (int i = 0; i < at.size; ++i) {
      if (i == k) continue;
      const Vec factor = a[i][k];
      a[i][k] = all(0);
      for (int j = 0; j < at.size; ++j) a[i][j] = hn::NegMulAdd(factor, a[k][j], a[i][j]);
    }
  }
  for (int k = 0; k < at.size; ++k) diagonal[k] = a[k][k];
}

/// Puts each point's least dependent variable last, and gives its 1/(1 - m²).
void put_pivots_last(Batch& at, double* inflations) {
  const int last = at.size - 1;
  for (std::size_t n = 0; n < at.count; n += lanes) {
    std::array<Vec, most> diagonal;
    inverse_diagonal(at, n, diagonal);
    for (int k = 0; k < last; ++k) {
      const auto is_better = diagonal[k] < diagonal[last];
      const auto exchange = [&](Lane& one, Lane& other) HWY_ATTR {
        const Vec kept = load(&one[n]);
        store(hn::IfThenElse(is_better, load(&other[n]), kept), &one[n]);
        store(hn::IfThenElse(is_better, kept, load(&other[n])), &other[n]);
      };
      diagonal[last] = hn::Min(diagonal[k], diagonal[last]);
      exchange(at.h[k], at.h[last]);
      for (int j = 0; j < last; ++j) {
        if (j != k) exchange(at.r[pair_of(k, j)], at.r[pair_of(last, j)]);
      }
    }
    store(diagonal[last], inflations + n);
  }
}

/// It reorders the variables.
template <bool Fine>
void orthant(Batch& at, double* out);

/// ∂F/∂rᵢⱼ.
template <bool Fine>
void by_correlation(const Batch& at, int i, int j, double* out) {
  Batch given;
  condition_on(at, i, j, given);
  orthant<Fine>(given, out);
  for (std::size_t n = 0; n < at.count; n += lanes) {
    const Vec rho = at.correlation(i, j, n);
    const Vec h = load(&at.h[i][n]);
    const Vec inverse_sd = all(1) / hn::Sqrt(less_square(rho));
    const Vec gap = hn::NegMulAdd(rho, h, load(&at.h[j][n])) * inverse_sd;
    const Vec density = exp2<Fine>(hn::MulAdd(gap, gap, h * h) * all(-half_log2e));
    store(load(out + n) * density * inverse_sd * all(std::numbers::inv_pi / 2), out + n);
  }
}

/// The points share the nodes of the one whose multiple correlation is largest.
template <bool Fine>
void plackett(Batch& at, double* out) {
  constexpr double least_multiple = 0.05;
  const int pivot = at.size - 1;
  alignas(64) Lane term;
  put_pivots_last(at, term.data());
  const double inflation = *std::max_element(term.begin(), term.begin() + at.count);
  const double multiple = inflation > 1
                              ? std::clamp(std::sqrt(1 - 1 / inflation), least_multiple, nearly_one)
                              : least_multiple;
  Batch path = at;
  const double length = std::atanh(multiple);
  for (std::size_t n = 0; n < at.count; n += lanes) store(all(0), out + n);
  for (const Node& node : gauss_legendre(plackett_nodes(at.digits, length))) {
    const double reached = std::tanh(length * node.point);
    const Vec weight = all(node.weight * length * (1 - reached) * (1 + reached) / multiple);
    for (int j = 0; j < pivot; ++j) {
      for (std::size_t n = 0; n < at.count; n += lanes)
        store(at.correlation(pivot, j, n) * all(reached / multiple), &path.r[pair_of(pivot, j)][n]);
    }
    for (int j = 0; j < pivot; ++j) {
      by_correlation<Fine>(path, pivot, j, term.data());
      for (std::size_t n = 0; n < at.count; n += lanes)
        store(hn::MulAdd(weight * at.correlation(pivot, j, n), load(&term[n]), load(out + n)),
              out + n);
    }
  }
  --path.size;
  orthant<Fine>(path, term.data());
  for (std::size_t n = 0; n < at.count; n += lanes)
    store(hn::MulAdd(load(&term[n]), cdf<Fine>(load(&at.h[pivot][n])), load(out + n)), out + n);
}

template <bool Fine>
void orthant(Batch& at, double* out) {
  if (at.size > 2) return plackett<Fine>(at, out);
  if (at.size == 2) return bivariate<Fine>(at, out);
  for (std::size_t n = 0; n < at.count; n += lanes)
    store(at.size == 0 ? all(1) : cdf<Fine>(load(&at.h[0][n])), out + n);
}

/// The last point fills up the last vector.
void gather(const Orthants& points, int size, std::span<const int> order, Batch& at) {
  at.size = size;
  at.count = (order.size() + lanes - 1) / lanes * lanes;
  for (std::size_t n = 0; n < at.count; ++n) {
    const int k = order[std::min(n, order.size() - 1)];
    for (int i = 0, pair = 0; i < size; ++i) {
      at.h[i][n] = points.sign[i][k] * points.limit[i][k];
      for (int j = 0; j < i; ++j, ++pair)
        at.r[pair][n] = points.sign[i][k] * points.sign[j][k] * points.correlation[pair][k];
    }
  }
}

template <bool Fine>
void value_and_derivatives(int size, double digits, std::span<const int> order, Orthants& points) {
  Batch at;
  Batch given;
  alignas(64) Lane result;
  gather(points, size, order, at);
  at.digits = digits;
  for (int i = 0; i < size; ++i) {
    condition_on(at, i, i, given);
    orthant<Fine>(given, result.data());
    for (std::size_t n = 0; n < at.count; n += lanes)
      store(load(&result[n]) * all(density_at_zero) * bell<Fine>(load(&at.h[i][n])), &result[n]);
    for (std::size_t n = 0; n < order.size(); ++n)
      points.d_limit[i][order[n]] = points.sign[i][order[n]] * result[n];
    for (int j = 0; j < i; ++j) {
      by_correlation<Fine>(at, i, j, result.data());
      for (std::size_t n = 0; n < order.size(); ++n) {
        const int k = order[n];
        points.d_correlation[pair_of(i, j)][k] = points.sign[i][k] * points.sign[j][k] * result[n];
      }
    }
  }
  orthant<Fine>(at, result.data());
  for (std::size_t n = 0; n < order.size(); ++n) points.probability[order[n]] = result[n];
}

}  // namespace

void integrate_rows(int size, Precision precision, Orthants& points) {
  std::array<int, Orthants::capacity> storage;
  const std::span order(storage.data(), points.count);
  std::iota(order.begin(), order.end(), 0);
  const auto batch_at = [&](std::size_t first) {
    return order.subspan(first, std::min(batch_size, order.size() - first));
  };
  if (size > 3) {  // points that need about as many nodes go together
    Orthants::Row inflations;
    for (std::size_t first = 0; first < order.size(); first += batch_size) {
      Batch at;
      gather(points, size, batch_at(first), at);
      put_pivots_last(at, &inflations[first]);
    }
    std::sort(order.begin(), order.end(),
              [&](int a, int b) { return inflations[a] < inflations[b]; });
  }
  for (std::size_t first = 0; first < order.size(); first += batch_size) {
    if (const double digits = digits_of(precision, size); digits > most_coarse_digits) {
      value_and_derivatives<true>(size, digits, batch_at(first), points);
    } else {
      value_and_derivatives<false>(size, digits, batch_at(first), points);
    }
  }
}

}  // namespace covlab::normal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covlab::normal {

HWY_EXPORT(integrate_rows);

void integrate_orthants(int size, Precision precision, Orthants& points) {
  HWY_DYNAMIC_DISPATCH(integrate_rows)(size, precision, points);
}

}  // namespace covlab::normal
#endif
