// How far a run has come. It only reads, so shards may be writing meanwhile.
#pragma once

#include "study/store/run_folder.hpp"

namespace covlab {

struct RunStatus {
  /// One method in one design. Each planned fit is in one of the three counts.
  struct Row {
    int design = 0;
    int method = 0;
    std::size_t done = 0;
    std::size_t failed = 0;
    std::size_t missing = 0;
    double seconds_a_fit = covlab::missing;  ///< from its own fits, or else from the nearest others
  };
  struct Writer {
    Shard shard;
    LockHolder holder;
  };

  std::vector<Row> rows{};
  std::vector<Writer> writers{};
  double work_left = 0;           ///< in seconds on one thread; missing before the first fit
  double seconds_left = missing;  ///< with the threads that are at work now, if any are
};

RunStatus status_of(const Path& folder, const Merged& run);

}  // namespace covlab
