#pragma once

#include <sys/mman.h>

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
