// With F the orthant probability, h the limits, s the signs and F|… the same function of the other
// variables given those named (Plackett 1954):
//
//   ∂F/∂hᵢ = sᵢ φ(hᵢ) F|i        ∂F/∂rᵢⱼ = sᵢsⱼ φ₂(hᵢ, hⱼ; rᵢⱼ) F|i,j
//
// Scaling the correlations of one variable p by t, from 0 to 1, gives the value:
//
//   F = Φ(sₚhₚ) F(without p) + ∫ Σⱼ rₚⱼ ∂F/∂rₚⱼ(t) dt
#include "normal/orthant.hpp"

#include <algorithm>
#include <cmath>

#include "normal/gauss_legendre.hpp"
#include "normal/small_correlation.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "normal/orthant.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "normal/arithmetic-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::normal::HWY_NAMESPACE {
namespace {

template <typename M>
using Row = std::array<typename M::Real, Orthants::capacity>;

template <typename M>
struct Points {
  std::size_t count;
  std::array<const typename M::Real*, most_quadrature_dimensions> limit;
  std::array<const typename M::Real*, most_quadrature_dimensions> sign;
  double digits = 0;  ///< that their probabilities need
};

template <typename M>
void count_calls(const Points<M>& at, std::size_t exponentials, std::size_t cdfs) {
  KernelCounts& counts = kernel_counts();
  counts.exponentials[M::is_fine ? 1 : 0] += at.count * exponentials;
  counts.cdfs[M::is_fine ? 1 : 0] += at.count * cdfs;
}

/// Φ₂(h, k; ρ) - Φ(h)Φ(k) = ∫ φ₂(h, k; r) dr along r = 2x/(1 + x²), for |ρ| ≤ 0.9.
template <typename M>
class Dependence {
 public:
  Dependence(double rho, double digits) {
    if (rho == 0) return;
    const double end = rho / (1 + std::sqrt(1 - rho * rho));
    count_ = bivariate_nodes(digits, std::abs(end));
    const auto rule = gauss_legendre(count_);
    for (int n = 0; n < count_; ++n) {
      const double x = end * rule[n].point;
      const double plus = 1 + x * x;
      const double scale = half_log2e * plus / ((1 - x * x) * (1 - x * x));
      nodes_[n] = {-scale * plus, 4 * x * scale, rule[n].weight * end / (std::numbers::pi * plus)};
    }
  }

  [[nodiscard]] std::size_t nodes() const { return count_; }

  HWY_INLINE typename M::Vec operator()(typename M::Vec h, typename M::Vec k) const {
    const auto cross = h * k;
    const auto squares = hn::MulAdd(h, h, k * k);
    auto total = M::all(0);
    for (int n = 0; n < count_; ++n) {
      const Term& node = nodes_[n];
      const auto exponent = hn::MulAdd(M::all(node.squares), squares, M::all(node.cross) * cross);
      total = hn::MulAdd(M::all(node.weight), M::exp2(exponent), total);
    }
    return total;
  }

 private:
  struct Term {
    double squares, cross, weight;
  };
  int count_ = 0;
  std::array<Term, 18> nodes_;
};

template <typename M>
void bivariate(double rho, const Points<M> at, typename M::Real* out) {
  if (std::abs(rho) <= 0.9) {
    const Dependence<M> dependence(rho, at.digits);
    count_calls(at, dependence.nodes(), 2);
    for (std::size_t i = 0; i < at.count; i += M::lanes) {
      const auto h = M::load(at.limit[0] + i);
      const auto k = M::load(at.limit[1] + i);
      const auto s = M::load(at.sign[0] + i);
      const auto t = M::load(at.sign[1] + i);
      M::store(hn::MulAdd(s * t, dependence(h, k), M::cdf(s * h) * M::cdf(t * k)), out + i);
    }
    return;
  }
  // Splitting on the standardised difference of the two variables leaves weak correlations:
  // Φ₂(h, k; ρ) = Φ₂(v, k; -b) + Φ₂(-v, h; -b), with b = √((1 - ρ)/2) and v = (h - k)/2b.
  const auto mirror = M::all(rho < 0 ? -1 : 1);
  const double b = std::sqrt((1 - std::abs(rho)) / 2);
  const Dependence<M> dependence(-b, at.digits);
  count_calls(at, 2 * dependence.nodes(), 3);
  const auto half = M::all(0.5);
  for (std::size_t i = 0; i < at.count; i += M::lanes) {
    const auto h = M::load(at.limit[0] + i);
    const auto k = M::load(at.limit[1] + i) * mirror;
    const auto s = M::load(at.sign[0] + i);
    const auto t = M::load(at.sign[1] + i) * mirror;
    const auto v = (h - k) * M::all(0.5 / b);
    const auto first = M::cdf(s * h);
    const auto second = M::cdf(t * k);
    const auto below_h = hn::MulAdd(s, first - half, half);
    const auto below_k = hn::MulAdd(t, second - half, half);
    const auto joint = hn::MulAdd(M::cdf(v), below_k - below_h, below_h) + dependence(v, k) +
                       dependence(hn::Neg(v), h);
    M::store(hn::MulAdd(s * t, joint - below_h * below_k, first * second), out + i);
  }
}

template <typename M>
void orthant(const SmallCorrelation& correlation, const Points<M>& at, typename M::Real* out);

template <typename M, typename Vector = typename M::Vec>
HWY_INLINE Vector standardised(const Conditioning::Variable& variable, Vector own, Vector first,
                               Vector second) {
  return hn::MulAdd(M::all(variable.second), second,
                    hn::MulAdd(M::all(variable.first), first, M::all(variable.own) * own));
}

/// F|i,j, or F|i when j is i.
template <typename M>
void conditional(const SmallCorrelation& correlation, int i, int j, const Points<M>& at,
                 typename M::Real* out) {
  const Conditioning given = condition(correlation, i, j);
  alignas(64) std::array<Row<M>, most_quadrature_dimensions - 1> limits;
  Points<M> rest{at.count, {}, {}, at.digits};
  const auto* first = at.limit[i];
  const auto* second = at.limit[j];
  for (int k = 0; k < given.correlation.size; ++k) {
    const Conditioning::Variable variable = given.variables[k];
    const auto* own = at.limit[variable.index];
    for (std::size_t n = 0; n < rest.count; n += M::lanes)
      M::store(standardised<M>(variable, M::load(own + n), M::load(first + n), M::load(second + n)),
               &limits[k][n]);
    rest.limit[k] = limits[k].data();
    rest.sign[k] = at.sign[variable.index];
  }
  orthant(given.correlation, rest, out);
}

/// Adds weight · ∂F/∂rᵢⱼ to `out`.
template <typename M>
void add_correlation_derivative(const SmallCorrelation& correlation, int i, int j, double weight,
                                const Points<M>& at, typename M::Real* out) {
  const double rho = correlation.r[i][j];
  const double variance = (1 - rho) * (1 + rho);
  const auto scale = M::all(weight / (2 * std::numbers::pi * std::sqrt(variance)));
  const auto steepness = M::all(-half_log2e / variance);
  const Points<M> own{at.count, {at.limit[i], at.limit[j]}, {at.sign[i], at.sign[j]}};
  count_calls(at, 1, correlation.size == 3 ? 1 : 0);
  const auto add = [=](std::size_t n, typename M::Vec h, typename M::Vec k,
                       typename M::Vec rest) HWY_ATTR {
    const auto gap = hn::MulAdd(M::all(-rho), h, k);
    const auto density = M::exp2(hn::MulAdd(gap * gap, steepness, h * h * M::all(-half_log2e)));
    const auto factor = scale * M::load(own.sign[0] + n) * M::load(own.sign[1] + n) * rest;
    M::store(hn::MulAdd(factor, density, M::load(out + n)), out + n);
  };
  if (correlation.size == 3) {  // the commonest case, in one pass over the points
    const Conditioning::Variable third = condition(correlation, i, j).variables[0];
    const auto* limit = at.limit[third.index];
    const auto* sign = at.sign[third.index];
    for (std::size_t n = 0; n < own.count; n += M::lanes) {
      const auto h = M::load(own.limit[0] + n);
      const auto k = M::load(own.limit[1] + n);
      add(n, h, k, M::cdf(M::load(sign + n) * standardised<M>(third, M::load(limit + n), h, k)));
    }
    return;
  }
  alignas(64) Row<M> rest;
  conditional(correlation, i, j, at, rest.data());
  for (std::size_t n = 0; n < own.count; n += M::lanes)
    add(n, M::load(own.limit[0] + n), M::load(own.limit[1] + n), M::load(&rest[n]));
}

template <typename M>
void plackett(const SmallCorrelation& correlation, const Points<M>& at, typename M::Real* out) {
  const auto [pivot, multiple] = least_dependent(correlation);
  Points<M> others{at.count, {}, {}, at.digits};
  for (int k = 0; k + 1 < correlation.size; ++k) {
    others.limit[k] = at.limit[k < pivot ? k : k + 1];
    others.sign[k] = at.sign[k < pivot ? k : k + 1];
  }
  orthant(without(correlation, pivot), others, out);
  for (std::size_t n = 0; n < at.count; n += M::lanes) {
    M::store(M::load(out + n) * M::cdf(M::load(at.sign[pivot] + n) * M::load(at.limit[pivot] + n)),
             out + n);
  }
  count_calls(at, 0, 1);
  if (multiple == 0) return;
  // The matrix turns singular at t = 1/m, with m the multiple correlation. Along t = tanh(z)/m the
  // integrand is analytic in a strip, so the nodes needed grow only as the length in z.
  const double length = std::atanh(multiple);

  SmallCorrelation path = correlation;
  for (const Node& node : gauss_legendre(plackett_nodes(at.digits, length))) {
    const double reached = std::tanh(length * node.point);
    const double weight = node.weight * length * (1 - reached) * (1 + reached) / multiple;
    for (int j = 0; j < correlation.size; ++j) {
      if (j == pivot) continue;
      path.r[pivot][j] = path.r[j][pivot] = correlation.r[pivot][j] * reached / multiple;
    }
    for (int j = 0; j < correlation.size; ++j) {
      if (j == pivot || correlation.r[pivot][j] == 0) continue;
      add_correlation_derivative(path, pivot, j, weight * correlation.r[pivot][j], at, out);
    }
  }
}

template <typename M>
void orthant(const SmallCorrelation& correlation, const Points<M>& at, typename M::Real* out) {
  if (correlation.size == 0) {
    for (std::size_t n = 0; n < at.count; n += M::lanes) M::store(M::all(1), out + n);
  } else if (correlation.size == 1) {
    count_calls(at, 0, 1);
    for (std::size_t n = 0; n < at.count; n += M::lanes) {
      M::store(M::cdf(M::load(at.sign[0] + n) * M::load(at.limit[0] + n)), out + n);
    }
  } else if (correlation.size == 2) {
    bivariate(correlation.r[0][1], at, out);
  } else {
    plackett(correlation, at, out);
  }
}

/// `points` has the members of Orthants, in M's numbers.
template <typename M, typename Batch>
void value_and_derivatives(const SmallCorrelation& correlation, double digits, Batch& points) {
  Points<M> at{(points.count + M::lanes - 1) / M::lanes * M::lanes, {}, {}, digits};
  for (int i = 0; i < correlation.size; ++i) {
    at.limit[i] = points.limit[i].data();
    at.sign[i] = points.sign[i].data();
  }
  orthant(correlation, at, points.probability.data());
  count_calls(at, correlation.size, 0);
  int pair = 0;
  for (int i = 0; i < correlation.size; ++i) {
    typename M::Real* out = points.d_limit[i].data();
    conditional(correlation, i, i, at, out);
    for (std::size_t n = 0; n < at.count; n += M::lanes) {
      const auto density = M::all(density_at_zero) * M::bell(M::load(at.limit[i] + n));
      M::store(M::load(out + n) * density * M::load(at.sign[i] + n), out + n);
    }
    for (int j = 0; j < i; ++j) {
      out = points.d_correlation[pair++].data();
      std::fill_n(out, at.count, 0);
      add_correlation_derivative(correlation, i, j, 1, at, out);
    }
  }
}

struct FloatOrthants {
  using Row = std::array<float, Orthants::capacity>;

  std::size_t count;
  alignas(64) std::array<Row, Orthants::most> limit, sign, d_limit;
  std::array<Row, Orthants::most*(Orthants::most - 1) / 2> d_correlation;
  Row probability;
};

template <typename From, typename To>
void convert(const From& from, std::size_t count, To& to) {
  const hn::Rebind<float, Tag> half;
  for (std::size_t n = 0; n < count; n += lanes) {
    if constexpr (std::is_same_v<From, Orthants::Row>) {
      hn::StoreU(hn::DemoteTo(half, load(&from[n])), half, &to[n]);
    } else {
      store(hn::PromoteTo(Tag(), hn::LoadU(half, &from[n])), &to[n]);
    }
  }
}

void integrate_in_floats(const SmallCorrelation& correlation, double digits, Orthants& points) {
  FloatOrthants own;
  own.count = (points.count + RoughMath::lanes - 1) / RoughMath::lanes * RoughMath::lanes;
  for (int i = 0; i < correlation.size; ++i) {
    convert(points.limit[i], own.count, own.limit[i]);
    convert(points.sign[i], own.count, own.sign[i]);
  }
  value_and_derivatives<RoughMath>(correlation, digits, own);
  convert(own.probability, own.count, points.probability);
  for (int i = 0; i < correlation.size; ++i) convert(own.d_limit[i], own.count, points.d_limit[i]);
  for (int pair = 0; pair < correlation.size * (correlation.size - 1) / 2; ++pair)
    convert(own.d_correlation[pair], own.count, points.d_correlation[pair]);
}

}  // namespace

void integrate(const SmallCorrelation& correlation, Precision precision, Orthants& points) {
  if (const double digits = digits_of(precision, correlation.size); digits > most_coarse_digits) {
    value_and_derivatives<FineMath>(correlation, digits, points);
  } else if (precision == Precision::rough) {
    integrate_in_floats(correlation, digits, points);
  } else {
    value_and_derivatives<CoarseMath>(correlation, digits, points);
  }
}

const char* target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace covlab::normal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covlab::normal {

HWY_EXPORT(integrate);
HWY_EXPORT(target_name);

void integrate_orthants(const SmallCorrelation& correlation, Precision precision,
                        Orthants& points) {
  HWY_DYNAMIC_DISPATCH(integrate)(correlation, precision, points);
}

KernelCounts& kernel_counts() {
  static thread_local KernelCounts counts;
  return counts;
}

const char* instruction_set() { return HWY_DYNAMIC_DISPATCH(target_name)(); }

}  // namespace covlab::normal
#endif
