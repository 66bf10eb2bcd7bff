// The jobs of one run folder: sending them to Slurm, and asking which are still there.
#pragma once

#include "base/text.hpp"
#include "os/files.hpp"

namespace covlab::cli {

struct SlurmJob {
  std::string id;
  std::string cluster{};  ///< empty for the usual one
  std::string script{};   ///< its name in slurm/, without .sh
  int task = 0;           ///< its index, in an array
};

class Slurm {
 public:
  /// A dry run prints what it would send. Slurm's own variables are dropped from the environment
  /// where they would act as options that covlab must set.
  Slurm(const Path& folder, bool dry_run);

  /// The option that sends a job's output to a file in slurm/.
  [[nodiscard]] std::string log_option(std::string_view pattern) const;

  /// Sends a script that runs `command`, and shows what sbatch says besides the id. Throws
  /// std::runtime_error if the job is refused, and JobFailed if sbatch waited and the job failed.
  [[nodiscard]] SlurmJob send(const std::string& script, const Names& options,
                              const std::string& command) const;

  /// This user's jobs that run a script of this folder and have not ended, task by task.
  [[nodiscard]] std::vector<SlurmJob> queue() const;

 private:
  [[nodiscard]] Names clusters() const;

  Path folder_;  // slurm/, with no links in its path, so that a script has one name
  bool dry_run_;
};

class JobFailed : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace covlab::cli
