// How many cores this process may use, on a machine that it shares.
#pragma once

#include <optional>

#include "os/files.hpp"

namespace covlab {

/// The tightest CPU quota of this process's control group and of those around it, in cores, rounded
/// up. `root` holds proc/ and sys/.
std::optional<int> cgroup_cores(const Path& root = "/");

/// Lowers the number of threads to what Slurm has granted and the control group allows, unless
/// OMP_NUM_THREADS sets it. OpenMP itself heeds the processors that the process is bound to.
void limit_threads_to_grant();

}  // namespace covlab
