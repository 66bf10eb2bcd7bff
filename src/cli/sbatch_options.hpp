// The user's options for sbatch. It lets the last of two options win, so those that covlab sets too
// are combined with its own, given to one job alone, or refused.
#pragma once

#include "base/text.hpp"

namespace covlab::cli {

struct SbatchOptions {
  Names array{};  ///< for the array of shards
  Names merge{};  ///< for the job that merges them
  std::optional<int> throttle{};
  bool waits = false;  ///< sbatch returns only when the merge has ended
};

/// Throws InputError for an option that would break the run.
SbatchOptions sort_sbatch_options(const Names& words, int shards);

}  // namespace covlab::cli
