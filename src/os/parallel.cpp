#include "os/parallel.hpp"

#include <omp.h>

#include <atomic>
#include <ctime>
#include <exception>

namespace covlab {

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& work) {
  if (count < 2 || thread_count() == 1 || omp_in_parallel() != 0) {
    for (std::size_t i = 0; i < count; ++i) work(i);
    return;
  }
  std::exception_ptr failure;
  std::atomic<bool> failed{false};
#pragma omp parallel for schedule(dynamic)
  for (std::size_t i = 0; i < count; ++i) {
    if (failed) continue;
    try {
      work(i);
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

double cpu_seconds() {
  timespec time{};
  clock_gettime(omp_in_parallel() != 0 ? CLOCK_THREAD_CPUTIME_ID : CLOCK_PROCESS_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

void set_threads(int threads) { omp_set_num_threads(threads); }

int thread_count() { return omp_get_max_threads(); }

}  // namespace covlab
