#pragma once

#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace covlab {

/// Each evaluation frees a few megabytes that the next one needs. Handing them back to the system
/// would cost a third of the time.
inline void keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 16 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
#endif
}

/// A formula is walked by recursion, and a sum of the most terms needs more than the usual 8 MB of
/// stack, in any thread. Only the part that is used takes memory.
inline void allow_deep_formulas() {
  constexpr rlim_t bytes = 32U << 20U;
  if (rlimit limit{}; ::getrlimit(RLIMIT_STACK, &limit) == 0 && limit.rlim_cur < bytes) {
    limit.rlim_cur = std::min(bytes, limit.rlim_max);
    (void)::setrlimit(RLIMIT_STACK, &limit);
  }
  pthread_attr_t of_threads{};
  if (::pthread_attr_init(&of_threads) != 0) return;
  if (::pthread_attr_setstacksize(&of_threads, bytes) == 0)
    (void)::pthread_setattr_default_np(&of_threads);
  ::pthread_attr_destroy(&of_threads);
}

/// For a vector or a string that will be filled from end to end. Large pages spare a large one most
/// of its page faults. They are only advice, so a refusal changes nothing.
template <typename Buffer>
void reserve_at_once(Buffer& buffer, std::size_t count) {
  buffer.reserve(count);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t large_page = 2U << 20U;
  void* first = buffer.data();
  std::size_t bytes = count * sizeof(typename Buffer::value_type);
  if (std::align(large_page, large_page, first, bytes) != nullptr)
    (void)::madvise(first, bytes - bytes % large_page, MADV_HUGEPAGE);
#endif
}

}  // namespace covlab
