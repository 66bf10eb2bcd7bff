// The three grades of vector arithmetic that the orthant kernel is written over. Highway includes
// this file once for each instruction set, hence the toggling include guard.
#if defined(COVLAB_ARITHMETIC_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef COVLAB_ARITHMETIC_INL
#undef COVLAB_ARITHMETIC_INL
#else
#define COVLAB_ARITHMETIC_INL
#endif

#include "normal/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::normal::HWY_NAMESPACE {

template <typename Number>
struct LanesOf {
  using Real = Number;
  using Tag = hn::ScalableTag<Real>;
  using Vec = hn::Vec<Tag>;
  static constexpr std::size_t lanes = hn::MaxLanes(Tag());

  static HWY_INLINE Vec all(double value) { return hn::Set(Tag(), static_cast<Real>(value)); }
  static HWY_INLINE Vec load(const Real* from) { return hn::LoadU(Tag(), from); }
  static HWY_INLINE void store(Vec value, Real* to) { hn::StoreU(value, Tag(), to); }
};

template <bool Fine>
struct DoubleMath : LanesOf<double> {
  static constexpr bool is_fine = Fine;

  static HWY_INLINE Vec exp2(Vec x) { return normal::HWY_NAMESPACE::exp2<Fine>(x); }
  static HWY_INLINE Vec bell(Vec x) { return normal::HWY_NAMESPACE::bell<Fine>(x); }
  static HWY_INLINE Vec cdf(Vec x) { return normal::HWY_NAMESPACE::cdf<Fine>(x); }
};

using CoarseMath = DoubleMath<false>;
using FineMath = DoubleMath<true>;

/// The same in single precision, with twice the lanes, to an absolute error of 4e-6.
struct RoughMath : LanesOf<float> {
  static constexpr bool is_fine = false;

  static HWY_INLINE Vec exp2(Vec x) { return single_exp2(x); }
  static HWY_INLINE Vec bell(Vec x) { return exp2(x * x * all(-half_log2e)); }

  static HWY_INLINE Vec cdf(Vec x) {
    const Vec size = hn::Min(hn::Abs(x), all(7));  // the fraction has a pole far beyond
    const Vec tail = bell(size) * polynomial(coefficients::tail_rough_top, size) /
                     polynomial(coefficients::tail_rough_bottom, size);
    return hn::IfThenElse(x < all(0), tail, all(1) - tail);
  }
};

}  // namespace covlab::normal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
