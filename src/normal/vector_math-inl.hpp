// The normal density, tail and quantile on vectors. Highway includes this file once for each
// instruction set, hence the toggling include guard.
#if defined(COVLAB_VECTOR_MATH_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef COVLAB_VECTOR_MATH_INL
#undef COVLAB_VECTOR_MATH_INL
#else
#define COVLAB_VECTOR_MATH_INL
#endif

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include <numbers>

#include "linalg/lanes-inl.hpp"
#include "normal/coefficients.hpp"
#include "normal/scalar.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::normal::HWY_NAMESPACE {

using namespace covlab::HWY_NAMESPACE;

inline constexpr double half_log2e = std::numbers::log2e / 2;

template <std::size_t Size, typename Vector>
HWY_INLINE Vector polynomial(const std::array<double, Size>& highest_first, Vector x) {
  const hn::DFromV<Vector> tag;
  using Real = hn::TFromV<Vector>;
  Vector value = hn::Set(tag, static_cast<Real>(highest_first[0]));
#pragma GCC unroll 16
  for (std::size_t k = 1; k < Size; ++k)
    value = hn::MulAdd(value, x, hn::Set(tag, static_cast<Real>(highest_first[k])));
  return value;
}

/// 2^x for x up to 1000. Arguments below `least` count as `least`, which keeps products of a few
/// results clear of the slow subnormal range. Highway's Exp has one precision and pays for a range
/// reduction that callers here fold into their constants.
template <bool Fine>
HWY_INLINE Vec exp2(Vec x, double least = -200) {
  const hn::RebindToSigned<Tag> integers;
  const Vec rounder = all(0x1.8p52);  // adding it leaves round(x) in the low bits
  x = hn::Max(x, all(least));
  const Vec shifted = x + rounder;
  const Vec fraction = x - (shifted - rounder);
  const Vec mantissa = Fine ? polynomial(coefficients::exp2_fine, fraction)
                            : polynomial(coefficients::exp2_coarse, fraction);
  const auto exponent = hn::ShiftLeft<52>(hn::BitCast(integers, shifted));
  return hn::BitCast(Tag(), hn::BitCast(integers, mantissa) + exponent);
}

/// The same in single precision.
template <typename Floats>
HWY_INLINE Floats single_exp2(Floats x) {
  const hn::DFromV<Floats> tag;
  const hn::RebindToSigned<decltype(tag)> integers;
  const Floats rounder = hn::Set(tag, 0x1.8p23F);
  x = hn::Max(x, hn::Set(tag, -28.0F));  // a product of four is still no subnormal
  const Floats shifted = x + rounder;
  const Floats mantissa = polynomial(coefficients::exp2_rough, x - (shifted - rounder));
  const auto exponent = hn::ShiftLeft<23>(hn::BitCast(integers, shifted));
  return hn::BitCast(tag, hn::BitCast(integers, mantissa) + exponent);
}

/// exp(-x²/2).
template <bool Fine>
HWY_INLINE Vec bell(Vec x) {
  return exp2<Fine>(x * x * all(-half_log2e));
}

/// Φ(-x) exp(x²/2) for x ≥ 0.
template <bool Fine>
HWY_INLINE Vec scaled_tail(Vec x) {
  if constexpr (Fine) {
    return polynomial(coefficients::tail_fine_top, x) /
           polynomial(coefficients::tail_fine_bottom, x);
  } else {
    return polynomial(coefficients::tail_coarse_top, x) /
           polynomial(coefficients::tail_coarse_bottom, x);
  }
}

/// Φ(x), to an absolute error of 2e-11 (coarse) or to rounding (fine).
template <bool Fine>
HWY_INLINE Vec cdf(Vec x) {
  const Vec tail = bell<Fine>(x) * scaled_tail<Fine>(hn::Abs(x));
  return hn::IfThenElse(x < all(0), tail, all(1) - tail);
}

/// The x ≥ 0 with log Φ(-x) = -depth, for depth ≥ log 2.
HWY_INLINE Vec tail_quantile(Vec depth) {
  const Vec radius = hn::Sqrt(depth + depth);
  const Vec x = polynomial(coefficients::quantile_top, radius) /
                polynomial(coefficients::quantile_bottom, radius);
  const auto beyond_fit = radius > all(40);
  if (HWY_LIKELY(hn::AllFalse(Tag(), beyond_fit))) return x;
  // The fixed point of x² = 2 (depth + log scaled_tail(x)); a step gains a factor of x².
  Vec far = radius;
  for (int step = 0; step < 4; ++step) {
    far = hn::Sqrt(hn::Abs(all(2) * (depth + hn::Log(Tag(), scaled_tail<true>(far)))));
  }
  return hn::IfThenElse(beyond_fit, far, x);
}

}  // namespace covlab::normal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
