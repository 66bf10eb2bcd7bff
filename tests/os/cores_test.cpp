#include "os/cores.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include <map>

namespace covlab {
namespace {

/// On a machine that has these files.
std::optional<int> cores_with(const std::map<std::string, std::string>& files) {
  const Path root = Path(::testing::TempDir()) / ("cgroups" + std::to_string(::getpid()));
  for (const auto& [name, text] : files) {
    make_folder((root / name).parent_path());
    write_file(root / name, text);
  }
  const std::optional<int> cores = cgroup_cores(root);
  std::filesystem::remove_all(root);
  return cores;
}

TEST(Cores, TheTightestQuotaOnTheWayDownCounts) {
  EXPECT_EQ(cores_with({{"proc/self/cgroup", "0::/slurm/job:7/step\n"},
                        {"sys/fs/cgroup/slurm/cpu.max", "800000 100000\n"},
                        {"sys/fs/cgroup/slurm/job:7/cpu.max", "250000 100000\n"},
                        {"sys/fs/cgroup/slurm/job:7/step/cpu.max", "max 100000\n"}}),
            3);
}

TEST(Cores, AContainerSeesItsOwnGroupAtTheTopOfVersionOne) {
  EXPECT_EQ(cores_with({{"proc/self/cgroup", "3:cpuset:/\n2:cpu,cpuacct:/docker/abc\n0::/\n"},
                        {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "50000\n"},
                        {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n"}}),
            1);
}

TEST(Cores, WithoutAQuotaThereIsNoLimit) {
  EXPECT_EQ(cores_with({{"proc/self/cgroup", "1:cpu:/\n"},
                        {"sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n"},
                        {"sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n"}}),
            std::nullopt);
  EXPECT_EQ(cores_with({}), std::nullopt);
}

}  // namespace
}  // namespace covlab
