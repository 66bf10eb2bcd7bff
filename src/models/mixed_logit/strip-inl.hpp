// One vector's width of an array of Lanes. Highway includes this file once for each instruction
// set, hence the toggling include guard.
#if defined(COVLAB_STRIP_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef COVLAB_STRIP_INL
#undef COVLAB_STRIP_INL
#else
#define COVLAB_STRIP_INL
#endif

#include "linalg/lanes-inl.hpp"
#include "models/mixed_logit/panel.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::mixed_logit::HWY_NAMESPACE {

using namespace covlab::HWY_NAMESPACE;

template <typename Real>
struct StripOf {
  using Group = GroupOf<Real>;
  using Tag = hn::CappedTag<Real, group_size>;
  using Vec = hn::Vec<Tag>;
  static constexpr std::size_t width = hn::MaxLanes(Tag());

  Group* first = nullptr;
  std::size_t at = 0;  ///< the first lane

  HWY_INLINE Vec operator[](Index k) const { return of(first, k); }
  HWY_INLINE void set(Index k, Vec value) const { hn::StoreU(value, Tag(), &first[k].of[at]); }
  HWY_INLINE void add(Index k, Vec value) const { set(k, of(first, k) + value); }
  HWY_INLINE void clear(Index count) const {
    for (Index k = 0; k < count; ++k) set(k, hn::Zero(Tag()));
  }
  /// The same lanes of another array.
  [[nodiscard]] HWY_INLINE Vec of(const Group* other, Index k) const {
    return hn::LoadU(Tag(), &other[k].of[at]);
  }
  [[nodiscard]] HWY_INLINE StripOf beside(Group* other) const { return {other, at}; }
  /// Hands out its first elements, and keeps the rest.
  HWY_INLINE StripOf take(Index count) {
    first += count;
    return {first - count, at};
  }
};
using Strip = StripOf<double>;

}  // namespace covlab::mixed_logit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
