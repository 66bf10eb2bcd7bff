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

#include "normal/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::normal::HWY_NAMESPACE {
namespace {

using Row = Orthants::Row;

struct Points {
  std::size_t count;
  std::array<const double*, most_quadrature_dimensions> limit;
  std::array<const double*, most_quadrature_dimensions> sign;
};

template <bool Fine>
void count_calls(const Points& at, std::size_t exponentials, std::size_t cdfs) {
  KernelCounts& counts = kernel_counts();
  counts.exponentials[Fine ? 1 : 0] += at.count * exponentials;
  counts.cdfs[Fine ? 1 : 0] += at.count * cdfs;
}

/// Φ₂(h, k; ρ) - Φ(h)Φ(k) = ∫ φ₂(h, k; r) dr along r = 2x/(1 + x²), for |ρ| ≤ 0.9.
template <bool Fine>
class Dependence {
 public:
  explicit Dependence(double rho) {
    if (rho == 0) return;
    const double end = rho / (1 + std::sqrt(1 - rho * rho));
    count_ = bivariate_nodes(Fine, std::abs(end));
    const auto rule = gauss_legendre(count_);
    for (int n = 0; n < count_; ++n) {
      const double x = end * rule[n].point;
      const double plus = 1 + x * x;
      const double scale = half_log2e * plus / ((1 - x * x) * (1 - x * x));
      nodes_[n] = {-scale * plus, 4 * x * scale, rule[n].weight * end / (std::numbers::pi * plus)};
    }
  }

  [[nodiscard]] std::size_t nodes() const { return count_; }

  HWY_INLINE Vec operator()(Vec h, Vec k) const {
    const Vec cross = h * k;
    const Vec squares = hn::MulAdd(h, h, k * k);
    Vec total = all(0);
    for (int n = 0; n < count_; ++n) {
      const Term& node = nodes_[n];
      const Vec exponent = hn::MulAdd(all(node.squares), squares, all(node.cross) * cross);
      total = hn::MulAdd(all(node.weight), exp2<Fine>(exponent), total);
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

template <bool Fine>
void bivariate(double rho, const Points at, double* out) {
  if (std::abs(rho) <= 0.9) {
    const Dependence<Fine> dependence(rho);
    count_calls<Fine>(at, dependence.nodes(), 2);
    for (std::size_t i = 0; i < at.count; i += lanes) {
      const Vec h = load(at.limit[0] + i);
      const Vec k = load(at.limit[1] + i);
      const Vec s = load(at.sign[0] + i);
      const Vec t = load(at.sign[1] + i);
      store(hn::MulAdd(s * t, dependence(h, k), cdf<Fine>(s * h) * cdf<Fine>(t * k)), out + i);
    }
    return;
  }
  // Splitting on the standardised difference of the two variables leaves weak correlations:
  // Φ₂(h, k; ρ) = Φ₂(v, k; -b) + Φ₂(-v, h; -b), with b = √((1 - ρ)/2) and v = (h - k)/2b.
  const Vec mirror = all(rho < 0 ? -1 : 1);
  const double b = std::sqrt((1 - std::abs(rho)) / 2);
  const Dependence<Fine> dependence(-b);
  count_calls<Fine>(at, 2 * dependence.nodes(), 3);
  const Vec half = all(0.5);
  for (std::size_t i = 0; i < at.count; i += lanes) {
    const Vec h = load(at.limit[0] + i);
    const Vec k = load(at.limit[1] + i) * mirror;
    const Vec s = load(at.sign[0] + i);
    const Vec t = load(at.sign[1] + i) * mirror;
    const Vec v = (h - k) * all(0.5 / b);
    const Vec first = cdf<Fine>(s * h);
    const Vec second = cdf<Fine>(t * k);
    const Vec below_h = hn::MulAdd(s, first - half, half);
    const Vec below_k = hn::MulAdd(t, second - half, half);
    const Vec joint = hn::MulAdd(cdf<Fine>(v), below_k - below_h, below_h) + dependence(v, k) +
                      dependence(hn::Neg(v), h);
    store(hn::MulAdd(s * t, joint - below_h * below_k, first * second), out + i);
  }
}

template <bool Fine>
void orthant(const SmallCorrelation& correlation, const Points& at, double* out);

HWY_INLINE Vec standardised(const Conditioning::Variable& variable, Vec own, Vec first,
                            Vec second) {
  return hn::MulAdd(all(variable.second), second,
                    hn::MulAdd(all(variable.first), first, all(variable.own) * own));
}

/// F|i,j, or F|i when j is i.
template <bool Fine>
void conditional(const SmallCorrelation& correlation, int i, int j, const Points& at, double* out) {
  const Conditioning given = condition(correlation, i, j);
  alignas(64) std::array<Row, most_quadrature_dimensions - 1> limits;
  Points rest{at.count, {}, {}};
  const double* first = at.limit[i];
  const double* second = at.limit[j];
  for (int k = 0; k < given.correlation.size; ++k) {
    const Conditioning::Variable variable = given.variables[k];
    const double* own = at.limit[variable.index];
    for (std::size_t n = 0; n < rest.count; n += lanes)
      store(standardised(variable, load(own + n), load(first + n), load(second + n)),
            &limits[k][n]);
    rest.limit[k] = limits[k].data();
    rest.sign[k] = at.sign[variable.index];
  }
  orthant<Fine>(given.correlation, rest, out);
}

/// Adds weight · ∂F/∂rᵢⱼ to `out`.
template <bool Fine>
void add_correlation_derivative(const SmallCorrelation& correlation, int i, int j, double weight,
                                const Points& at, double* out) {
  const double rho = correlation.r[i][j];
  const double variance = (1 - rho) * (1 + rho);
  const Vec scale = all(weight / (2 * std::numbers::pi * std::sqrt(variance)));
  const Vec steepness = all(-half_log2e / variance);
  const Points own{at.count, {at.limit[i], at.limit[j]}, {at.sign[i], at.sign[j]}};
  count_calls<Fine>(at, 1, correlation.size == 3 ? 1 : 0);
  const auto add = [=](std::size_t n, Vec h, Vec k, Vec rest) HWY_ATTR {
    const Vec gap = hn::MulAdd(all(-rho), h, k);
    const Vec density = exp2<Fine>(hn::MulAdd(gap * gap, steepness, h * h * all(-half_log2e)));
    const Vec factor = scale * load(own.sign[0] + n) * load(own.sign[1] + n) * rest;
    store(hn::MulAdd(factor, density, load(out + n)), out + n);
  };
  if (correlation.size == 3) {  // the commonest case, in one pass over the points
    const Conditioning::Variable third = condition(correlation, i, j).variables[0];
    const double* limit = at.limit[third.index];
    const double* sign = at.sign[third.index];
    for (std::size_t n = 0; n < own.count; n += lanes) {
      const Vec h = load(own.limit[0] + n);
      const Vec k = load(own.limit[1] + n);
      add(n, h, k, cdf<Fine>(load(sign + n) * standardised(third, load(limit + n), h, k)));
    }
    return;
  }
  alignas(64) Row rest;
  conditional<Fine>(correlation, i, j, at, rest.data());
  for (std::size_t n = 0; n < own.count; n += lanes)
    add(n, load(own.limit[0] + n), load(own.limit[1] + n), load(&rest[n]));
}

template <bool Fine>
void plackett(const SmallCorrelation& correlation, const Points& at, double* out) {
  const auto [pivot, multiple] = least_dependent(correlation);
  Points others{at.count, {}, {}};
  for (int k = 0; k + 1 < correlation.size; ++k) {
    others.limit[k] = at.limit[k < pivot ? k : k + 1];
    others.sign[k] = at.sign[k < pivot ? k : k + 1];
  }
  orthant<Fine>(without(correlation, pivot), others, out);
  for (std::size_t n = 0; n < at.count; n += lanes) {
    store(load(out + n) * cdf<Fine>(load(at.sign[pivot] + n) * load(at.limit[pivot] + n)), out + n);
  }
  count_calls<Fine>(at, 0, 1);
  if (multiple == 0) return;
  // The matrix turns singular at t = 1/m, with m the multiple correlation. Along t = tanh(z)/m the
  // integrand is analytic in a strip, so the nodes needed grow only as the length in z.
  const double length = std::atanh(multiple);

  SmallCorrelation path = correlation;
  for (const Node& node : gauss_legendre(plackett_nodes(Fine, length))) {
    const double reached = std::tanh(length * node.point);
    const double weight = node.weight * length * (1 - reached) * (1 + reached) / multiple;
    for (int j = 0; j < correlation.size; ++j) {
      if (j == pivot) continue;
      path.r[pivot][j] = path.r[j][pivot] = correlation.r[pivot][j] * reached / multiple;
    }
    for (int j = 0; j < correlation.size; ++j) {
      if (j == pivot || correlation.r[pivot][j] == 0) continue;
      add_correlation_derivative<Fine>(path, pivot, j, weight * correlation.r[pivot][j], at, out);
    }
  }
}

template <bool Fine>
void orthant(const SmallCorrelation& correlation, const Points& at, double* out) {
  if (correlation.size == 0) {
    for (std::size_t n = 0; n < at.count; n += lanes) store(all(1), out + n);
  } else if (correlation.size == 1) {
    count_calls<Fine>(at, 0, 1);
    for (std::size_t n = 0; n < at.count; n += lanes) {
      store(cdf<Fine>(load(at.sign[0] + n) * load(at.limit[0] + n)), out + n);
    }
  } else if (correlation.size == 2) {
    bivariate<Fine>(correlation.r[0][1], at, out);
  } else {
    plackett<Fine>(correlation, at, out);
  }
}

template <bool Fine>
void value_and_derivatives(const SmallCorrelation& correlation, Orthants& points) {
  Points at{(points.count + lanes - 1) / lanes * lanes, {}, {}};
  for (int i = 0; i < correlation.size; ++i) {
    at.limit[i] = points.limit[i].data();
    at.sign[i] = points.sign[i].data();
  }
  orthant<Fine>(correlation, at, points.probability.data());
  count_calls<Fine>(at, correlation.size, 0);
  int pair = 0;
  for (int i = 0; i < correlation.size; ++i) {
    double* out = points.d_limit[i].data();
    conditional<Fine>(correlation, i, i, at, out);
    for (std::size_t n = 0; n < at.count; n += lanes) {
      const Vec density = all(density_at_zero) * bell<Fine>(load(at.limit[i] + n));
      store(load(out + n) * density * load(at.sign[i] + n), out + n);
    }
    for (int j = 0; j < i; ++j) {
      out = points.d_correlation[pair++].data();
      std::fill_n(out, at.count, 0.0);
      add_correlation_derivative<Fine>(correlation, i, j, 1, at, out);
    }
  }
}

}  // namespace

void integrate(const SmallCorrelation& correlation, Precision precision, Orthants& points) {
  if (precision == Precision::fine) {
    value_and_derivatives<true>(correlation, points);
  } else {
    value_and_derivatives<false>(correlation, points);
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
