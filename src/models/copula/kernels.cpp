#include "models/copula/kernels.hpp"

#include <array>
#include <cmath>

#include "normal/integration.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "models/copula/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "normal/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::copula::HWY_NAMESPACE {
namespace {

using namespace normal::HWY_NAMESPACE;
using normal::density_at_zero;

constexpr auto width = static_cast<Size>(lanes);

HWY_INLINE Vec exponential(Vec x) { return exp2<true>(x * all(std::numbers::log2e), -1000); }

/// Φ(x) = scaled · exp(exponent), with `scaled` never tiny; and φ(x)/Φ(x).
struct Cdf {
  explicit HWY_INLINE Cdf(Vec x) {
    const auto negative = x < all(0);
    const Vec density = hn::IfThenElse(negative, all(1), bell<true>(x));
    const Vec tail = density * scaled_tail<true>(hn::Abs(x));
    scaled = hn::IfThenElse(negative, tail, all(1) - tail);
    exponent = hn::IfThenElseZero(negative, x * x * all(-0.5));
    hazard = all(density_at_zero) * density / scaled;
  }
  Vec scaled, exponent, hazard;
};

/// The integrand over the common factor w is φ(w) ∏ Φ(stretch · limit + loading · w).
class OneFactor {
 public:
  OneFactor(const double* limits, Size rows, Size count, double correlation)
      : count_(count),
        stretch_(1 / std::sqrt(1 - correlation)),
        loading_(std::sqrt(correlation) * stretch_) {
    for (Size k = 0; k < count; ++k) limits_[k] = load(limits + k * rows) * all(stretch_);
  }

  void integrate(int nodes, double* out, Size rows) {
    // Its log is concave, with a curvature of 1 or more that grows to the left.
    Vec mode = all(0);
    Shape peak = shape_at(mode);
    for (int step = 0; step < 3; ++step) {
      mode = mode + peak.slope / peak.curvature;
      peak = shape_at(mode);
    }
    constexpr double depth = 22;
    const Vec low = mode - hn::Sqrt(all(2 * depth) / peak.curvature);
    const Vec far = mode + all(std::sqrt(2 * depth));
    const Shape there = shape_at(far);
    const Vec step = (far - (there.value - peak.value + all(depth)) / there.slope - low) *
                     all(1.0 / (nodes - 1));

    Vec total = all(0);
    Vec pairs = all(0);
    std::array<Vec, normal::most_dimensions> hazards;
    std::array<Vec, normal::most_dimensions> by_limit;
    std::fill_n(by_limit.begin(), count_, all(0));
    for (int n = 0; n < nodes; ++n) {
      const Vec w = hn::MulAdd(all(n), step, low);
      Vec product = all(1);
      Vec exponent = w * w * all(-0.5) - peak.exponent;
      Vec earlier = all(0);
      Vec crossed = all(0);
      for (Size k = 0; k < count_; ++k) {
        const Cdf cdf(hn::MulAdd(all(loading_), w, limits_[k]));
        product = product * cdf.scaled;
        exponent = exponent + cdf.exponent;
        crossed = hn::MulAdd(earlier, cdf.hazard, crossed);
        earlier = earlier + cdf.hazard;
        hazards[k] = cdf.hazard;
      }
      const Vec weight = product * exponential(hn::Min(exponent, all(600)));
      total = total + weight;
      pairs = hn::MulAdd(weight, crossed, pairs);
      for (Size k = 0; k < count_; ++k) by_limit[k] = hn::MulAdd(weight, hazards[k], by_limit[k]);
    }
    store(hn::Log(Tag(), total * step * all(density_at_zero)) + peak.exponent, out);
    for (Size k = 0; k < count_; ++k)
      store(by_limit[k] * all(stretch_) / total, out + (k + 1) * rows);
    // By Plackett's identity, the sum over pairs of the mixed second derivatives.
    store(pairs * all(stretch_ * stretch_) / total, out + (count_ + 1) * rows);
  }

 private:
  struct Shape {
    Vec exponent, value, slope, curvature;
  };

  [[nodiscard]] Shape shape_at(Vec w) const {
    Shape shape{w * w * all(-0.5), all(1), hn::Neg(w), all(1)};
    for (Size k = 0; k < count_; ++k) {
      const Vec x = hn::MulAdd(all(loading_), w, limits_[k]);
      const Cdf cdf(x);
      shape.exponent = shape.exponent + cdf.exponent;
      shape.value = shape.value * cdf.scaled;
      shape.slope = hn::MulAdd(all(loading_), cdf.hazard, shape.slope);
      const Vec second_derivative = hn::Min(hn::Abs(cdf.hazard * (cdf.hazard + x)), all(1));
      shape.curvature = hn::MulAdd(all(loading_ * loading_), second_derivative, shape.curvature);
    }
    shape.value = shape.exponent + hn::Log(Tag(), shape.value);
    return shape;
  }

  std::array<Vec, normal::most_dimensions> limits_;
  Size count_;
  double stretch_, loading_;
};

}  // namespace

void thresholds_of(const double* v, Size rows, const double* gaps, Size count, double* thresholds,
                   double* by_gap) {
  for (Size n = 0; n < rows; n += width) {
    // z = log(-log p) carries a probability without loss in either tail, and there a power is a
    // shift.
    const Vec x = load(v + n);
    const Vec log_tail = hn::Log(Tag(), scaled_tail<true>(hn::Abs(x))) - x * x * all(0.5);
    const Vec depth = hn::Neg(
        hn::IfThenElse(x < all(0), log_tail, hn::Log1p(Tag(), hn::Neg(exponential(log_tail)))));
    const Vec own = hn::IfThenElse(x > all(9), log_tail, hn::Log(Tag(), depth));
    for (Size k = 0; k < count; ++k) {
      // Past the cap p is below exp(-1e8), and such a node cannot matter.
      const Vec z = hn::Min(own + all(gaps[k]), all(20));
      const Vec size = exponential(hn::Max(z, all(-40)));
      const auto lower = size > all(std::numbers::ln2);
      // (1 - p)/size, where p = exp(-size).
      const Vec ratio = hn::Neg(hn::Expm1(Tag(), hn::Neg(hn::Min(size, all(1))))) / size;
      const Vec distance =
          tail_quantile(hn::IfThenElse(lower, size, hn::Neg(z + hn::Log(Tag(), ratio))));
      const Vec factor = hn::IfThenElse(lower, size, all(1) / ratio - size);
      store(hn::IfThenElse(lower, hn::Neg(distance), distance), thresholds + k * rows + n);
      store(factor * scaled_tail<true>(hn::Abs(distance)) * all(-1 / density_at_zero),
            by_gap + k * rows + n);
    }
  }
}

void one_factor(const double* limits, Size rows, Size count, double correlation, bool fine,
                double* out) {
  const int nodes = (count <= 4 ? 24 : 32) * (fine ? 2 : 1);
  for (Size n = 0; n < rows; n += width)
    OneFactor(limits + n, rows, count, correlation).integrate(nodes, out + n, rows);
}

void kernel(const double* a, Size rows, const double* b, Size columns, double* out) {
  for (Size j = 0; j < columns; ++j) {
    for (Size i = 0; i < rows; i += width) {
      const Vec gap = load(a + i) - all(b[j]);
      store(exp2<true>(gap * gap * all(-std::numbers::log2e)), out + j * rows + i);
    }
  }
}

}  // namespace covlab::copula::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covlab::copula {

HWY_EXPORT(thresholds_of);
HWY_EXPORT(one_factor);
HWY_EXPORT(kernel);

void find_thresholds(const double* v, Size rows, const double* gaps, Size count, double* thresholds,
                     double* by_gap) {
  HWY_DYNAMIC_DISPATCH(thresholds_of)(v, rows, gaps, count, thresholds, by_gap);
}

void integrate_one_factor(const double* limits, Size rows, Size count, double correlation,
                          bool fine, double* out) {
  HWY_DYNAMIC_DISPATCH(one_factor)(limits, rows, count, correlation, fine, out);
}

void gaussian_kernel(const double* a, Size rows, const double* b, Size columns, double* out) {
  HWY_DYNAMIC_DISPATCH(kernel)(a, rows, b, columns, out);
}

}  // namespace covlab::copula
#endif
