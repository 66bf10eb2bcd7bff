#include "cli/slurm.hpp"

#include <unistd.h>

#include <cstdlib>
#include <sstream>

#include "cli/console.hpp"
#include "os/child.hpp"
#include "report/tables/grid.hpp"

namespace covlab::cli {
namespace {

Names lines_of(const std::string& text) {
  Names lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) {
    if (!trim(line).empty()) lines.push_back(printable(trim(line)));
  }
  return lines;
}

bool is_digits(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == text.npos;
}

/// "12", or "12;cluster". A site's wrapper may say it in words, as sbatch does for people.
std::optional<SlurmJob> job_in(std::string_view line) {
  constexpr std::string_view in_words = "Submitted batch job ";
  const std::string_view separator = line.starts_with(in_words) ? " on cluster " : ";";
  if (line.starts_with(in_words)) line.remove_prefix(in_words.size());
  const std::size_t end = std::min(line.find(separator), line.size());
  if (!is_digits(line.substr(0, end))) return {};
  return SlurmJob{
      .id = std::string(line.substr(0, end)),
      .cluster = std::string(line.substr(std::min(end + separator.size(), line.size())))};
}

/// Lines of "ID TASK FOLDER/SCRIPT.sh". A folder's name may hold anything, even a line end.
void add_jobs(const std::string& listing, const Path& folder, const std::string& cluster,
              std::vector<SlurmJob>& jobs) {
  const std::string path = " " + (folder / "").string();
  for (std::size_t at = listing.find(path); at != listing.npos; at = listing.find(path, at + 1)) {
    const std::size_t line = listing.rfind('\n', at) + 1;
    SlurmJob job{.id = "", .cluster = cluster};
    std::istringstream(listing.substr(line, at - line)) >> job.id >> job.task;
    const std::size_t name = at + path.size();
    job.script = listing.substr(name, listing.find(".sh", name) - name);
    if (is_digits(job.id)) jobs.push_back(job);
  }
}

}  // namespace

Slurm::Slurm(const Path& folder, bool dry_run)
    : folder_(std::filesystem::weakly_canonical(folder / "slurm")), dry_run_(dry_run) {
  if (contains(folder_.string(), '\\')) {
    reject("--out: Slurm cannot write to {}, which has a backslash. Choose another.",
           folder.string());
  }
  Names dropped{"SBATCH_ARRAY_INX", "SBATCH_WAIT", "SBATCH_ERROR"};
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view variable = *entry;
    if (variable.starts_with("SQUEUE_"))
      dropped.emplace_back(variable.substr(0, variable.find('=')));
  }
  for (const std::string& name : dropped) ::unsetenv(name.c_str());
}

std::string Slurm::log_option(std::string_view pattern) const {
  std::string option = "--output=";
  for (const char letter : folder_.string()) option.append(letter == '%' ? 2 : 1, letter);
  return fmt::format("{}/{}", option, pattern);
}

// Users' text reaches the script only as quoted words, and sbatch reads options only from comments
// before the first command, of which there are none. The variables that it drops come from the
// shell that submits, and would hide the cores that the job is granted.
SlurmJob Slurm::send(const std::string& script, const Names& options,
                     const std::string& command) const {
  const Path path = folder_ / (script + ".sh");
  const std::string text = "#!/bin/sh\nunset OMP_NUM_THREADS SLURM_STEP_ID\nexec " + command + "\n";
  Names words =
      joined({"sbatch", "--parsable", "--chdir=" + folder_.parent_path().string()}, options);
  words.push_back(path.string());
  if (dry_run_) {
    print(fmt::format("{} would hold:\n{}and be sent with:\n{}\n\n", shell_word(path.string()),
                      text, shell_line(words)));
    return {.id = "ARRAY_JOB_ID"};
  }
  make_folder(folder_);
  write_file(path, text);
  const ProgramOutput reply = ask_program({words});
  std::optional<SlurmJob> job;
  Names said = lines_of(reply.errors);
  for (const std::string& line : lines_of(reply.printed)) {
    if (const auto found = job_in(line)) {
      job = found;
    } else {
      said.push_back(line);
    }
  }
  if (!job) {
    throw std::runtime_error(fmt::format("sbatch {}{}{}",
                                         reply.succeeded ? "gave no job id" : "refused the job",
                                         said.empty() ? "" : ":\n  ", join(said, "\n  ")));
  }
  for (const std::string& line : said) inform(line);
  if (Names known = clusters(); !job->cluster.empty() && !contains(known, job->cluster))
    write_file(folder_ / "clusters", join(joined(known, {job->cluster}), "\n") + "\n");
  if (!reply.succeeded)
    throw JobFailed(fmt::format("job {} failed. Its log is in {}", job->id, folder_.string()));
  return *job;
}

Names Slurm::clusters() const {
  return is_present(folder_ / "clusters") ? lines_of(read_file(folder_ / "clusters")) : Names();
}

std::vector<SlurmJob> Slurm::queue() const {
  std::vector<SlurmJob> jobs;
  if (!is_present(folder_)) return jobs;
  const Names asking{"squeue",
                     "--all",
                     "--array",
                     "--noheader",
                     "--format=%F %K %o",
                     fmt::format("--user={}", ::getuid())};
  const Names named = clusters();
  for (const std::string& cluster : named.empty() ? Names{""} : named) {
    const Command command{cluster.empty() ? asking : joined(asking, {"--clusters=" + cluster})};
    const ProgramOutput reply = find_program("squeue", "").empty()
                                    ? ProgramOutput{.printed = "", .errors = "it is not installed"}
                                    : ask_program(command);
    if (!reply.succeeded) {
      warn(fmt::format("squeue did not answer ({}), so shards that are still queued are sent again",
                       join(lines_of(reply.errors), "; ")));
    }
    add_jobs(reply.printed, folder_, cluster, jobs);
  }
  return jobs;
}

}  // namespace covlab::cli
