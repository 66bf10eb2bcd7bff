// Short names for Highway's vectors of doubles. Highway includes this file once for each
// instruction set, hence the toggling include guard.
#if defined(COVLAB_LANES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef COVLAB_LANES_INL
#undef COVLAB_LANES_INL
#else
#define COVLAB_LANES_INL
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace covlab::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<double>;
using Vec = hn::Vec<Tag>;
inline constexpr std::size_t lanes = hn::MaxLanes(Tag());

HWY_INLINE Vec all(double value) { return hn::Set(Tag(), value); }
HWY_INLINE Vec load(const double* from) { return hn::LoadU(Tag(), from); }
HWY_INLINE void store(Vec value, double* to) { hn::StoreU(value, Tag(), to); }
HWY_INLINE double sum(Vec value) { return hn::GetLane(hn::SumOfLanes(Tag(), value)); }

}  // namespace covlab::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
