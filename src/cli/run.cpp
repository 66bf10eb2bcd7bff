// `run`, `summarize` and `simulate`.
#include <charconv>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "data/csv.hpp"
#include "data/reader.hpp"
#include "report/csv_files.hpp"
#include "report/report.hpp"
#include "report/tables.hpp"
#include "study/run_folder.hpp"

namespace covlab::cli {
namespace {

Shard parse_shard(const std::string& text) {
  Shard shard;
  if (text.empty()) return shard;
  const char* end = text.data() + text.size();
  const char* slash = std::from_chars(text.data(), end, shard.index).ptr;
  if (slash != end) std::from_chars(slash + 1, end, shard.count);
  if (shard.text() != text || shard.index < 1 || shard.index > shard.count) {
    reject("--shard: '{}' is not I/N with I from 1 to N. Write, for example, 2/5.", text);
  }
  return shard;
}

void warn_of_trouble(const Results& results, const Summary& summary) {
  for (int m = 0; m < results.methods(); ++m) {
    std::size_t left_out = 0;
    std::size_t released = 0;
    std::string example;
    results.for_each([&](const Slot& slot, const StoredFit& fit) {
      if (slot.method != m || !fit.done() || results.is_kept(fit) || left_out++ > 0) return;
      example = fmt::format("design {}, replication {}: {}", slot.design + 1, slot.replication,
                            fit.message);
    });
    for (const DesignSummary& design : summary) released += design.methods[m].released;
    const std::string name = printable(results.manifest.methods[m].name);
    if (left_out > 0)
      warn(fmt::format("{}: {} left out of the summaries, first in {}", name,
                       counted(left_out, "fit"), printable(example)));
    if (released > 0)
      warn(fmt::format("{}: {} ended with a fixed correlation released; see fits.csv", name,
                       counted(released, "fit")));
  }
}

/// Writes every table and the report, then prints the main table.
void publish(const Path& folder, const Results& results) {
  const Summary summary = summarise(results);
  write_summary_files(folder, results, summary);
  write_file(folder / "table.md", tables_as_markdown(results, summary));
  write_file(folder / "table.tex", tables_as_latex(results, summary));
  write_report(folder, results, summary);
  warn_of_trouble(results, summary);
  inform("Tables and report.html are in " + folder.string());
  print(tables_as_text(results, summary));
}

int summarize_file(const Arguments& arguments) {
  const ImportOptions& columns = arguments.import;
  if (arguments.inputs.size() > 1 || columns.estimate.empty() || columns.method.empty() ||
      columns.replication.empty() || columns.truth.empty() || arguments.out.empty()) {
    reject(
        "to summarize {}, give that one file with --estimate, --se, --method, --replication, "
        "--truth and --out.",
        arguments.inputs[0]);
  }
  const Results results =
      import_estimates(read_table(arguments.inputs[0], arguments.reading), columns);
  const Path folder = arguments.out;
  if (read_manifest(folder))
    reject("{} is a run folder, whose tables would be overwritten. Choose another --out.",
           arguments.out);
  for (const char* name :
       {"summary.csv", "methods.csv", "designs.csv", "differences.csv", "table.csv"}) {
    std::error_code absent;
    if (std::filesystem::equivalent(folder / name, arguments.inputs[0], absent)) {
      reject("{} would be overwritten by the summary. Choose another --out.", arguments.inputs[0]);
    }
  }
  make_folder(folder);
  publish(folder, results);
  return 0;
}

}  // namespace

config::Config read_study_config(const Arguments& arguments) {
  config::Config config = config::read_config(arguments.file);
  Study& study = config.require_study();
  study.seed = arguments.seed.value_or(study.seed);
  study.replications = arguments.replications.value_or(study.replications);
  return config;
}

Manifest prepare(const config::Config& config, const Arguments& arguments) {
  Manifest manifest = manifest_of(*config.study);
  require_runnable(*config.study);
  manifest.title = config.title;
  manifest.program = arguments.program;
  manifest.config_path = config.path.string();
  manifest.config = config.text;
  return manifest;
}

const Design& chosen_design(const Study& study, const Arguments& arguments) {
  const int number = arguments.design.value_or(1);
  if (number > std::ssize(study.designs)) {
    reject("--design is {}, but {} has {}. `covlab check` lists them.", number, arguments.file,
           counted(study.designs.size(), "design"));
  }
  return study.designs[number - 1];
}

int run(const Arguments& arguments) {
  const Shard shard = parse_shard(arguments.shard);
  const config::Config config = read_study_config(arguments);
  const Study& study = *config.study;
  if (study.until && shard.count > 1) {
    reject(
        "{}: study.until needs all the fits so far, so it cannot run in shards. Remove one or the "
        "other.",
        arguments.file);
  }
  const Path folder = arguments.out.empty() ? "runs" / config.path.stem() : Path(arguments.out);
  Results results(prepare(config, arguments));
  Journal journal = open_run(folder, results.manifest, shard, arguments.extend);
  for (const std::string& warning : read_journals(folder, results).warnings) warn(warning);
  std::size_t stored = 0;
  results.for_each([&](const Slot&, const StoredFit& fit) { stored += fit.done() ? 1 : 0; });
  if (stored > 0)
    inform(fmt::format("Going on from {} in {}", counted(stored, "fit"), folder.string()));

  catch_signals();
  try {
    ProgressDisplay display;
    run_study(study, shard, results, journal,
              [&](const Progress& progress) { display.show(progress); });
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(
        fmt::format("{}. The finished fits are in {}; the same command goes on from there.",
                    error.what(), folder.string()));
  }
  if (shard.count > 1) {
    inform(fmt::format("Shard {} is done. When all are, merge them: {} summarize {}", shard.text(),
                       shell_word(arguments.program), shell_word(folder.string())));
    return 0;
  }
  if (study.until) {
    write_manifest(folder, results.manifest);
    for (int d = 0; d < results.designs(); ++d) {
      if (is_precise(results, d, *study.until)) continue;
      warn(fmt::format("design {} did not reach the Monte Carlo error of study.until in {}", d + 1,
                       counted(results.replications(d), "replication")));
    }
  }
  write_raw_files(folder, results);
  publish(folder, results);
  return 0;
}

int summarize(const Arguments& arguments) {
  std::error_code unknown;
  if (std::filesystem::is_regular_file(arguments.inputs[0], unknown) ||
      !arguments.import.estimate.empty()) {
    return summarize_file(arguments);
  }
  if (arguments.inputs.size() > 1 && arguments.out.empty())
    reject("say with --out where the merged run should go.");
  const std::vector<Path> folders(arguments.inputs.begin(), arguments.inputs.end());
  Merged merged = merge(folders);
  Results& results = merged.results;
  for (const std::string& warning : merged.journals.warnings) warn(warning);
  if (const std::string lacking = describe_missing(merged); !lacking.empty()) {
    if (!arguments.partial)
      reject("{}. Run what is missing, or add --partial to summarize the rest.", lacking);
    warn(lacking);
    results.manifest.title += " (incomplete)";
  }
  if (const std::string& reference = arguments.import.reference; !reference.empty()) {
    const Names methods = names_of(results.manifest.methods);
    if (!contains(methods, reference))
      reject("--reference: the run has no method '{}'. {}", reference,
             suggestion(reference, methods));
    results.manifest.reference = reference;
  }
  const Path folder = arguments.out.empty() ? folders[0] : Path(arguments.out);
  if (folders.size() > 1 || !std::filesystem::equivalent(folder, folders[0], unknown))
    copy_run(folders, folder, merged.manifest);
  write_raw_files(folder, results);
  publish(folder, results);
  return 0;
}

int simulate(const Arguments& arguments) {
  const config::Config config = read_study_config(arguments);
  const Study& study = *config.study;
  require_program(study.dgp_command, "study.dgp");
  deliver(arguments.out, to_csv(DataSource(study, chosen_design(study, arguments))
                                    .draw(arguments.replication.value_or(1))));
  return 0;
}

}  // namespace covlab::cli
