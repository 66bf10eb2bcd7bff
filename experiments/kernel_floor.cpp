#include "kernel_floor.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel_floor.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "normal/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace covlab::normal::HWY_NAMESPACE {
namespace {

/// The arguments stay in the first-level cache, and no call waits for another.
template <bool Fine, bool Cdf>
double repeat(std::size_t count) {
  alignas(64) Orthants::Row arguments;
  alignas(64) Orthants::Row results{};
  for (std::size_t n = 0; n < arguments.size(); ++n) arguments[n] = -0.01 * static_cast<double>(n);
  for (std::size_t done = 0; done < count; done += arguments.size()) {
    for (std::size_t n = 0; n < arguments.size(); n += lanes) {
      const Vec x = load(&arguments[n]);
      store(Cdf ? cdf<Fine>(x) : exp2<Fine>(x), &results[n]);
    }
    __asm__ volatile("" : : "r"(arguments.data()), "r"(results.data()) : "memory");
  }
  return results[1];
}

}  // namespace

double repeat_all(const KernelCounts& counts) {
  return repeat<false, false>(counts.exponentials[0]) +
         repeat<true, false>(counts.exponentials[1]) + repeat<false, true>(counts.cdfs[0]) +
         repeat<true, true>(counts.cdfs[1]);
}

}  // namespace covlab::normal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covlab::normal {

HWY_EXPORT(repeat_all);

double do_only(const KernelCounts& counts) { return HWY_DYNAMIC_DISPATCH(repeat_all)(counts); }

}  // namespace covlab::normal
#endif
