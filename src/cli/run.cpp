// `run`, `summarize` and `simulate`.
#include <charconv>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "os/parallel.hpp"
#include "os/versions.hpp"

#include "readers/reader.hpp"
#include "report/csv_files.hpp"
#include "report/publish.hpp"
#include "report/tables/grid.hpp"
#include "report/tables/table_spec.hpp"
#include "study/external/workers.hpp"
#include "study/run/run.hpp"
#include "study/store/run_folder.hpp"

namespace covlab::cli {
namespace {

Shard parse_shard(const std::string& text) {
  Shard shard;
  if (text.empty()) return shard;
  const char* end = text.data() + text.size();
  const auto [slash, fault] = std::from_chars(text.data(), end, shard.index);
  shard.count = 0;
  const bool is_read = fault == std::errc() && slash != end && *slash == '/' &&
                       std::from_chars(slash + 1, end, shard.count).ptr == end;
  if (!is_read || shard.index < 1 || shard.index > shard.count) {
    reject("--shard: '{}' is not I/N with I from 1 to N. Write, for example, 2/5.", text);
  }
  return shard;
}

void take_tables(const Arguments& arguments, Manifest& manifest) {
  if (arguments.tables.empty()) return;
  const json::Node tables = config::read_tables_file(arguments.tables);
  (void)read_tables(tables, manifest);
  manifest.tables = tables.dump();
}

void publish_and_print(const Path& folder, const Results& results) {
  const Published published = publish(folder, results);
  for (const std::string& warning : published.warnings) warn(printable(warning));
  inform("Tables and report.html are in " + folder.string());
  print(published.table);
}

int summarize_file(const Arguments& arguments) {
  const ImportOptions& columns = arguments.import;
  if (arguments.inputs.size() > 1 || columns.estimate.empty() || columns.method.empty() ||
      columns.replication.empty() || columns.truth.empty() || arguments.out.empty()) {
    reject(
        "to summarize {}, give that one file with --estimate, --method, --replication, "
        "--truth and --out.",
        arguments.inputs[0]);
  }
  const Names ids = joined(columns.by, {columns.method, columns.replication, columns.parameter});
  if (columns.lower.empty() != columns.upper.empty()) reject("give both --lower and --upper.");
  const ColumnUse use{.read = joined(ids, {columns.estimate, columns.se, columns.truth,
                                           columns.lower, columns.upper, columns.df, columns.p}),
                      .ids = {columns.method, columns.replication, columns.parameter}};
  Results results = import_estimates(read_data(arguments.inputs[0], arguments, use), columns);
  take_tables(arguments, results.manifest);
  require_nothing_lost(arguments.out, arguments.inputs[0]);
  make_folder(arguments.out);
  publish_and_print(arguments.out, results);
  return 0;
}

}  // namespace

config::Config read_study_config(const Arguments& arguments) {
  config::Config config = config::read_config(arguments.file, true, arguments.import.level);
  Study& study = config.require_study();
  study.seed = arguments.seed.value_or(study.seed);
  study.replications = arguments.replications.value_or(study.replications);
  return config;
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
  const Path folder = arguments.out.empty() ? "runs" / config.path.stem() : Path(arguments.out);
  if (shard.count > 1) {
    inform(fmt::format("Shard {} runs on {} of {}: {}", shard.text(),
                       counted(thread_count(), "thread"), host_name(),
                       machine_facts()["processor"]));
  }
  ProgressDisplay display;
  const Results results = run_in_folder(
      *config.study, config.checked_manifest(arguments.program),
      {.folder = folder, .shard = shard, .extend = arguments.extend, .redo = arguments.redo},
      {.inform = inform, .warn = warn, .progress = [&](const Progress& now) {
         display.show(now);
       }});
  if (shard.count > 1) {
    inform(fmt::format("Shard {} is done. When all are, merge them: {} summarize {}", shard.text(),
                       shell_word(arguments.program), shell_word(folder.string())));
    return 0;
  }
  write_raw_files(folder, results);
  publish_and_print(folder, results);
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
  if (arguments.import.level)
    reject("--level is for a CSV file. For a run, set study.level and give the same `run` again.");
  Merged merged = merge(folders);
  Results& results = merged.results;
  take_tables(arguments, results.manifest);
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
  if (folders.size() > 1 || !is_same_file(folder, folders[0]))
    copy_run(folders, folder, merged.manifest);
  write_raw_files(folder, results);
  publish_and_print(folder, results);
  return 0;
}

int simulate(const Arguments& arguments) {
  const config::Config config = read_study_config(arguments);
  const Study& study = *config.study;
  require_program(study.dgp_command, "study.dgp");
  show_what_workers_print();
  const Design& design = chosen_design(study, arguments);
  Names outcomes;
  for (const auto& [name, type] : (design.model ? design.model->structure() : Structure()).types)
    outcomes.push_back(name);
  deliver_data(DataSource(study, design).draw(arguments.replication.value_or(1)), arguments,
               outcomes);
  return 0;
}

}  // namespace covlab::cli
