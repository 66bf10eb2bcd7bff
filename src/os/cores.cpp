#include "os/cores.hpp"

#include <cmath>
#include <cstdlib>
#include <fstream>

#include "base/text.hpp"
#include "os/parallel.hpp"

namespace covlab {
namespace {

/// Version 2 has the quota and its period in one file, and version 1 in two. They write "max" and
/// -1 for none.
std::optional<int> quota_in(const Path& group) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  if (!(quota > 0 && period > 0)) return {};
  return static_cast<int>(std::min(std::ceil(quota / period), 1e6));
}

std::optional<int> count_in(const char* variable) {
  const char* text = std::getenv(variable);
  const double count = parse_number(text != nullptr ? text : "").value_or(0);
  return count >= 1 && count <= 1e6 ? std::optional(static_cast<int>(count)) : std::nullopt;
}

/// A batch script has all of the job's cores on its node, and each task of srun its own.
std::optional<int> slurm_cores() {
  const auto per_task = count_in("SLURM_CPUS_PER_TASK");
  return per_task && std::getenv("SLURM_STEP_ID") != nullptr ? per_task
                                                             : count_in("SLURM_CPUS_ON_NODE");
}

}  // namespace

std::optional<int> cgroup_cores(const Path& root) {
  std::optional<int> least;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string number, controllers, group; std::getline(groups, number, ':') &&
                                               std::getline(groups, controllers, ':') &&
                                               std::getline(groups, group);) {
    if (!controllers.empty() && ("," + controllers + ",").find(",cpu,") == std::string::npos)
      continue;
    // In a container the top of the mount may be the process's own group.
    Path folder = root / "sys/fs/cgroup" / controllers;
    for (const Path& part : Path(group)) {
      folder /= part.relative_path();
      if (const auto own = quota_in(folder)) least = std::min(*own, least.value_or(*own));
    }
  }
  return least;
}

void limit_threads_to_grant() {
  if (std::getenv("OMP_NUM_THREADS") != nullptr) return;
  for (const std::optional<int> most : {slurm_cores(), cgroup_cores()}) {
    if (most && *most < thread_count()) set_threads(*most);
  }
}

}  // namespace covlab
