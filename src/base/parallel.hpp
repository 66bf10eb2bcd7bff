#pragma once

#include <cstddef>
#include <functional>

namespace covlab {

/// Calls `work` for 0, ..., count - 1 on the OpenMP threads, or on this thread alone inside
/// another parallel_for. After an exception no more work starts, and the caller receives it.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& work);

void set_threads(int threads);
int thread_count();

}  // namespace covlab
