// The logit's log-likelihood over a person's menus, in double or single precision. With d the
// rivals' utilities less the chosen one's, and m the largest of them and 0:
//   log P = -m - log(exp(-m) + Σ exp(d - m))
// Highway includes this file once for each instruction set, hence the toggling include guard.
#if defined(COVLAB_MENU_SUM_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef COVLAB_MENU_SUM_INL
#undef COVLAB_MENU_SUM_INL
#else
#define COVLAB_MENU_SUM_INL
#endif

#include "models/mixed_logit/strip-inl.hpp"
#include "normal/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::mixed_logit::HWY_NAMESPACE {

/// `Extra` gives the part of a utility that is no sum of factors, as rest_of(menu, slot) where
/// has_rest(), and sees each menu's probabilities in `gaps` at after_menu(menu).
template <typename Real, typename Extra>
struct MenuSum {
  using Strip = StripOf<Real>;
  using Tag = typename Strip::Tag;
  using Vec = typename Strip::Vec;
  static constexpr bool is_single = std::is_same_v<Real, float>;
  static constexpr int most_unrolled_terms = 8;
  // Each factor of the product is from 1 to 64, so this many cannot overflow.
  static constexpr int menus_in_a_product = is_single ? 16 : 128;

  const Panel::Group& group;
  const GroupOf<Real>* differences;
  int term_count;
  Strip factors;    ///< in base 2
  Strip by_factor;  ///< the slopes are added to it
  Strip gaps;       ///< room for each rival
  Extra& extra;

  /// Most utilities have a few terms and no rest. With their number known, the loops unroll.
  template <bool Slopes, int Terms = 1>
  Vec of_menus(int first, int last) const {
    if constexpr (Terms > most_unrolled_terms) {
      return sum<Slopes, 0>(first, last);
    } else {
      return term_count == Terms && !extra.has_rest() ? sum<Slopes, Terms>(first, last)
                                                      : of_menus<Slopes, Terms + 1>(first, last);
    }
  }

 private:
  static HWY_INLINE Vec all(double value) { return hn::Set(Tag(), static_cast<Real>(value)); }

  static HWY_INLINE Vec exp2(Vec x) {
    if constexpr (is_single) {
      return normal::HWY_NAMESPACE::single_exp2(x);
    } else {
      return normal::HWY_NAMESPACE::exp2<false>(x);
    }
  }

  /// With 0 for `Terms`, there may be any number, and a rest.
  template <bool Slopes, int Terms>
  HWY_NOINLINE Vec sum(int first, int last) const {
    const Strip own = factors;
    const Strip gap_of = gaps;
    const int terms = Terms > 0 ? Terms : term_count;
    const int rivals = group.rivals;
    const bool has_rest = Terms == 0 && extra.has_rest();
    const bool has_offsets = group.has_offsets;
    const Index width = Index{rivals} * (terms + 1);
    Vec value = all(0);  // in base 2
    Vec product = all(1);
    Vec poison = all(0);  // NaN if any utility is
    for (int menu = first; menu < last; ++menu) {
      const GroupOf<Real>* next = differences + menu * width;
      const Vec chosen_rest = has_rest ? extra.rest_of(menu, 0) : all(0);
      Vec largest = all(0);
      for (int rival = 0; rival < rivals; ++rival, next += terms + 1) {
        Vec gap = has_rest ? extra.rest_of(menu, rival + 1) - chosen_rest : all(0);
        if (has_offsets) gap = hn::MulAdd(own.of(next, terms), all(std::numbers::log2e), gap);
#pragma GCC unroll 8
        for (int k = 0; k < terms; ++k) gap = hn::MulAdd(own[k], own.of(next, k), gap);
        gap_of.set(rival, gap);
        largest = hn::Max(largest, gap);
        poison = hn::MulAdd(gap, all(0), poison);
      }
      Vec total = exp2(hn::Neg(largest));
      for (int rival = 0; rival < rivals; ++rival) {
        const Vec odds = exp2(gap_of[rival] - largest);
        if constexpr (Slopes) gap_of.set(rival, odds);
        total = total + odds;
      }
      if constexpr (Slopes) {
        add_by_factors<Terms>(differences + menu * width, all(1) / total);
        extra.after_menu(menu);
      }
      value = value - largest;
      product = product * total;
      if (menu % menus_in_a_product != menus_in_a_product - 1) continue;
      value = value - hn::Log2(Tag(), product);
      product = all(1);
    }
    return hn::MulAdd(value, all(std::numbers::ln2), poison) - hn::Log(Tag(), product);
  }

  /// `gaps` has the rivals' odds, and gets their probabilities.
  template <int Terms>
  HWY_INLINE void add_by_factors(const GroupOf<Real>* next, Vec scale) const {
    const Strip odds = gaps;
    const Strip slopes = by_factor;
    const int terms = Terms > 0 ? Terms : term_count;
    for (int rival = 0, rivals = group.rivals; rival < rivals; ++rival, next += terms + 1) {
      const Vec probability = odds[rival] * scale;
      odds.set(rival, probability);
#pragma GCC unroll 8
      for (int k = 0; k < terms; ++k)
        slopes.set(k, hn::NegMulAdd(probability, odds.of(next, k), slopes[k]));
    }
  }
};

}  // namespace covlab::mixed_logit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
