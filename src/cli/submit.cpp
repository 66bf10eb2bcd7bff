// `submit`: a Slurm array with a task for each unfinished shard, and a job that merges them.
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/sbatch_options.hpp"
#include "cli/slurm.hpp"
#include "os/installation.hpp"
#include "study/store/run_folder.hpp"

namespace covlab::cli {
namespace {

const std::string merge_script = "merge";

/// "1-3,7".
std::string ranges_of(const std::vector<int>& numbers) {
  Names parts;
  for (std::size_t first = 0; first < numbers.size();) {
    std::size_t last = first;
    while (last + 1 < numbers.size() && numbers[last + 1] == numbers[last] + 1) ++last;
    parts.push_back(last == first ? std::to_string(numbers[first])
                                  : fmt::format("{}-{}", numbers[first], numbers[last]));
    first = last + 1;
  }
  return join(parts, ",");
}

Names ids_of(const std::vector<SlurmJob>& jobs) {
  Names ids;
  for (const SlurmJob& job : jobs) add_once(ids, job.id);
  return ids;
}

class Submission {
 public:
  /// It asks for the queue now, before the records are read, so that a task that ends in between
  /// is not sent again.
  explicit Submission(const Arguments& arguments)
      : arguments_(arguments),
        options_(sort_sbatch_options(arguments.sbatch_options, arguments.shards)),
        folder_(std::filesystem::absolute(arguments.out)),
        slurm_(folder_, arguments.dry_run),
        array_script_(fmt::format("array-of-{}", arguments.shards)) {
    if (arguments.throttle) options_.throttle = arguments.throttle;
    for (const SlurmJob& job : slurm_.queue())
      (job.script == merge_script ? merges_ : tasks_).push_back(job);
  }

  /// A task that is already queued divides the study, and plans it, as it was told to.
  void require_same_plan(const Manifest& manifest) const {
    const auto is_other = [&](const SlurmJob& job) { return job.script != array_script_; };
    const bool has_other_shards = std::ranges::any_of(tasks_, is_other);
    if (!has_other_shards && (tasks_.empty() || !has_other_plan(folder_, manifest))) return;
    reject("{} has tasks queued or running with {}. Wait for them, or end them: scancel {}",
           folder_.string(),
           has_other_shards ? "another --shards" : "other replications, designs or methods",
           join(ids_of(tasks_), " "));
  }

  /// Those of `shards` that are not in the queue. It names the others.
  [[nodiscard]] std::vector<int> without_queued(const std::vector<int>& shards) const {
    std::set<int> in_queue;
    for (const SlurmJob& job : tasks_) in_queue.insert(job.task);
    std::vector<int> queued;
    std::vector<int> rest;
    for (const int shard : shards) (in_queue.contains(shard) ? queued : rest).push_back(shard);
    if (!queued.empty()) {
      print(fmt::format("Still queued or running: shards {} of {}, in job {}.\n", ranges_of(queued),
                        arguments_.shards, join(ids_of(tasks_))));
    }
    return rest;
  }

  void send(const std::vector<int>& shards, const config::Config& config) {
    if (shards.empty() && !merges_.empty()) return;
    std::string sent = "Submitted ";
    if (!shards.empty()) {
      tasks_.push_back(send_array(shards, config));
      sent += fmt::format("array job {} for shards {} of {}, and ", tasks_.back().id,
                          ranges_of(shards), arguments_.shards);
    }
    if (options_.waits && !arguments_.dry_run)
      inform(fmt::format("Waiting for job {} and its merge.", join(ids_of(tasks_))));
    const SlurmJob merge = send_merge();
    if (!arguments_.dry_run) print(fmt::format("{}merge job {}.\n", sent, merge.id));
  }

 private:
  [[nodiscard]] SlurmJob send_array(const std::vector<int>& shards,
                                    const config::Config& config) const {
    const Study& study = config.study.value();
    const std::string run_line =
        shell_line({own_program().string(), "run", std::filesystem::absolute(config.path).string(),
                    "--out", folder_.string(), "--seed", std::to_string(study.seed),
                    "--replications", std::to_string(study.replications)});
    const std::string limit = options_.throttle ? fmt::format("%{}", *options_.throttle) : "";
    // A requeued task adds to its log.
    const Names own{"--job-name=covlab-array", "--array=" + ranges_of(shards) + limit,
                    slurm_.log_option("shard-%a.log"), "--open-mode=append"};
    return slurm_.send(
        array_script_, joined(own, options_.array),
        fmt::format(R"({} --shard "$SLURM_ARRAY_TASK_ID/{}")", run_line, arguments_.shards));
  }

  /// It runs even if a task dies, so that its log names what is missing. It follows any earlier
  /// merge, whose log it replaces.
  [[nodiscard]] SlurmJob send_merge() const {
    const std::string& cluster = tasks_.back().cluster;
    std::vector<SlurmJob> before = joined(tasks_, merges_);
    std::erase_if(before, [&](const SlurmJob& job) { return job.cluster != cluster; });
    Names options = joined({"--job-name=covlab-merge", slurm_.log_option("merge.log"),
                            "--dependency=afterany:" + join(ids_of(before), ":")},
                           options_.merge);
    if (!cluster.empty()) options.push_back("--clusters=" + cluster);
    const Names summarize{own_program().string(), "summarize", folder_.string()};
    try {
      return slurm_.send(merge_script, options, shell_line(summarize));
    } catch (const JobFailed&) {
      throw;
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format(
          "the shards are queued as job {}{}, but their merge is not: {}\nSubmit again to send the "
          "merge alone, or when they have ended run: {}",
          join(ids_of(tasks_)), cluster.empty() ? "" : " on " + cluster, error.what(),
          shell_line(summarize)));
    }
  }

  const Arguments& arguments_;
  SbatchOptions options_;
  Path folder_;
  Slurm slurm_;
  std::string array_script_;
  std::vector<SlurmJob> tasks_, merges_;  // in the queue
};

}  // namespace

int submit(const Arguments& arguments) {
  const config::Config config = read_study_config(arguments);
  if (const std::string key = config.study->sequential_key(); !key.empty())
    reject("{}: {} needs all the fits so far, so it cannot run in shards. Remove it.",
           arguments.file, key);
  const Path folder = arguments.out;
  Submission submission(arguments);
  Results results(config.checked_manifest(arguments.program));
  take_labels(folder, *config.study, results.manifest);
  take_editions(folder, arguments.redo, results.manifest);
  require_usable(folder, results.manifest, arguments.extend);
  submission.require_same_plan(results.manifest);
  for (const std::string& warning : read_journals(folder, results).warnings) warn(warning);
  const std::vector<int> unfinished = unfinished_shards(results, arguments.shards);
  if (!arguments.dry_run) {
    if (!unfinished.empty()) require_program({{"sbatch"}}, "submit needs Slurm");
    results.manifest.machine["role"] = "submitted the run; each shard's log names its own machine";
    claim(folder, results.manifest, {.extend = arguments.extend, .adds_fits = !unfinished.empty()});
  }
  if (unfinished.empty()) {
    inform("Every fit is done, so there is nothing to submit.");
    Arguments merging;
    merging.inputs = {folder.string()};
    return arguments.dry_run ? 0 : summarize(merging);
  }
  submission.send(submission.without_queued(unfinished), config);
  return 0;
}

}  // namespace covlab::cli
