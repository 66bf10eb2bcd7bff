// `submit`: a Slurm array with a task for each unfinished shard, and a job that merges them.
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "study/run_folder.hpp"

namespace covlab::cli {
namespace {

std::string shell_line(const Names& words) {
  Names quoted;
  for (const std::string& word : words) quoted.push_back(shell_word(word));
  return join(quoted, " ");
}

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

/// The option that sends a job's output to a file in slurm/. sbatch reads % in it as a pattern.
std::string output_option(const Path& folder, std::string_view pattern) {
  std::string option = "--output=";
  for (const char letter : folder.string()) option.append(letter == '%' ? 2 : 1, letter);
  if (contains(option, '\\'))
    reject("--out: Slurm cannot write to {}, which has a backslash. Choose another.",
           folder.string());
  return fmt::format("{}/slurm/{}", option, pattern);
}

/// Returns the job's id. Users' text reaches the script only as quoted words, and sbatch reads
/// options only from comments before the first command, of which there are none.
std::string send(const Arguments& arguments, const Path& folder, const std::string& name,
                 Names options, const std::string& command) {
  const Path script = folder / "slurm" / (name + ".sh");
  const std::string text = "#!/bin/sh\nexec " + command + "\n";
  Names words{"sbatch", "--parsable", "--job-name=covlab-" + name, "--chdir=" + folder.string()};
  options.insert(options.end(), arguments.sbatch_options.begin(), arguments.sbatch_options.end());
  words.insert(words.end(), options.begin(), options.end());
  words.push_back(script.string());
  if (arguments.dry_run) {
    print(fmt::format("{} would hold:\n{}and be sent with:\n{}\n\n", shell_word(script.string()),
                      text, shell_line(words)));
    return "ARRAY_JOB_ID";
  }
  write_file(script, text);
  const std::string reply = run_program({words}, "");
  return std::string(trim(reply.substr(0, reply.find(';'))));
}

}  // namespace

int submit(const Arguments& arguments) {
  const config::Config config = read_study_config(arguments);
  const Study& study = *config.study;
  if (study.until)
    reject("{}: study.until needs all the fits so far, so it cannot run in shards. Remove it.",
           arguments.file);
  const Path folder = std::filesystem::absolute(arguments.out);
  const std::string array_output = output_option(folder, "shard-%a.log");
  Results results(config.checked_manifest(arguments.program));
  take_editions(folder, arguments.redo, results.manifest);
  require_usable(folder, results.manifest, arguments.extend);
  for (const std::string& warning : read_journals(folder, results).warnings) warn(warning);
  const std::vector<int> shards = unfinished_shards(results, arguments.shards);
  if (!arguments.dry_run) {
    if (!shards.empty()) require_program({{"sbatch"}}, "submit needs Slurm");
    claim(folder, results.manifest, arguments.extend);
    make_folder(folder / "slurm");
  }
  if (shards.empty()) {
    inform("Every fit is done, so there is nothing to submit.");
    Arguments merging;
    merging.inputs = {folder.string()};
    return arguments.dry_run ? 0 : summarize(merging);
  }

  const std::string program = std::filesystem::read_symlink("/proc/self/exe").string();
  const std::string run_line = shell_line(
      {program, "run", std::filesystem::absolute(config.path).string(), "--out", folder.string(),
       "--seed", std::to_string(study.seed), "--replications", std::to_string(study.replications)});
  const std::string array = send(
      arguments, folder, "array", {"--array=" + ranges_of(shards), array_output},
      fmt::format(R"({} --shard "$SLURM_ARRAY_TASK_ID/{}" --threads "${{SLURM_CPUS_PER_TASK:-1}}")",
                  run_line, arguments.shards));
  // The merge runs even if a task dies, so that its log names what is missing.
  const std::string merge =
      send(arguments, folder, "merge",
           {"--dependency=afterany:" + array, output_option(folder, "merge.log")},
           shell_line({program, "summarize", folder.string()}));
  if (!arguments.dry_run) {
    print(fmt::format("Submitted array job {} for shards {} of {}, and merge job {}.\n", array,
                      ranges_of(shards), arguments.shards, merge));
  }
  return 0;
}

}  // namespace covlab::cli
