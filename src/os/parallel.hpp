#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <vector>

namespace covlab {

/// Calls `work` for 0, ..., count - 1 on the OpenMP threads, or on this thread alone inside
/// another parallel_for. After an exception no more work starts, and the caller receives it.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& work);

int thread_count();

/// A clock of the CPU time that the caller's work takes: that of its own thread inside a
/// parallel_for, and that of all threads outside one.
double cpu_seconds();

/// Computes parts in parallel and adds them in order, until `add` returns false. They go in rounds,
/// which bounds the memory that they take.
template <typename Compute, typename Add>
[[nodiscard]] bool parallel_sum(std::size_t count, Compute compute, Add add) {
  const std::size_t round = 16 * static_cast<std::size_t>(thread_count());
  for (std::size_t first = 0; first < count; first += round) {
    std::vector<std::invoke_result_t<Compute, std::size_t>> parts(std::min(round, count - first));
    parallel_for(parts.size(), [&](std::size_t k) { parts[k] = compute(first + k); });
    for (std::size_t k = 0; k < parts.size(); ++k) {
      if (!add(first + k, parts[k])) return false;
    }
  }
  return true;
}

void set_threads(int threads);

}  // namespace covlab
