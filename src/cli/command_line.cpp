

#include <CLI/CLI.hpp>
#include <csignal>

#include "base/notices.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "estimation/after_fit/typed_predictions.hpp"
#include "os/cores.hpp"
#include "os/installation.hpp"
#include "os/instruction_set.hpp"
#include "os/interrupt.hpp"
#include "os/memory.hpp"
#include "os/parallel.hpp"
#include "os/versions.hpp"

namespace covlab {
namespace {

using cli::Arguments;

/// CLI11 reads numbers as C does: 010 as 8, and 0x10 as 16.
void read_numbers_as_decimal(CLI::App& command) {
  const auto as_whole = [](std::string& text) -> std::string {
    const std::size_t sign = text.starts_with('-') || text.starts_with('+') ? 1 : 0;
    if (text.size() == sign || text.find_first_not_of("0123456789", sign) != std::string::npos)
      return fmt::format("'{}' is not a whole number. Write it in digits alone.", shortened(text));
    text.erase(sign, std::min(text.find_first_not_of('0', sign), text.size() - 1) - sign);
    return "";
  };
  const auto as_real = [](std::string& text) -> std::string {
    if (parse_number(text)) return "";
    return fmt::format("'{}' is not a number. Write it like 0.25 or 1e-3.", shortened(text));
  };
  for (CLI::Option* option : command.get_options()) {
    const std::string type = option->get_type_name();
    if (type.starts_with("INT") || type.starts_with("UINT")) option->transform({as_whole, ""});
    if (type.starts_with("FLOAT")) option->transform({as_real, ""});
  }
}

class Parser {
 public:
  Parser() {
    app.set_version_flag("--version", "covlab " + version());
    app.require_subcommand(1);
    add_study_commands();
    add_summarize();
    add_fit_commands();
    add_after_fit();
    for (CLI::App* one : app.get_subcommands({})) read_numbers_as_decimal(*one);
  }

  CLI::App app{"Monte Carlo studies of estimators in multivariate choice and mixed-outcome models",
               "covlab"};
  Arguments arguments;
  int (*action)(const Arguments&) = nullptr;
  int threads = 0;

 private:
  CLI::App* command(const std::string& name, const std::string& job,
                    int (*handler)(const Arguments&)) {
    CLI::App* added = app.add_subcommand(name, job);
    added->add_flag_callback("--events", cli::speak_json,
                             "progress, warnings and errors as lines of JSON");
    return added->callback([this, handler] { action = handler; });
  }

  /// Its values are separated by commas, so that the next word can be a file.
  static CLI::Option* add_list(CLI::App* to, const std::string& name, auto& values,
                               const std::string& help) {
    return to->add_option(name, values, help)->delimiter(',')->allow_extra_args(false);
  }

  void add_data_output(CLI::App* to) {
    to->add_option("--out", arguments.out, "a CSV file (default: standard output)");
    to->add_flag("--frame", arguments.frame, "write a frame, as workers read, in place of CSV");
  }

  void add_file(CLI::App* to) { to->add_option("FILE", arguments.file, "the config")->required(); }

  void add_threads(CLI::App* to) {
    to->add_option("--threads", threads,
                   "how many threads (default: all the cores that it may use)")
        ->check(CLI::Range(1, 1024));
  }

  void add_seed(CLI::App* to) {
    to->add_option("--seed", arguments.seed, "replaces study.seed")
        ->check(CLI::Range(std::int64_t{0}, static_cast<std::int64_t>(config::largest_seed)));
  }

  CLI::Option* add_level(CLI::App* to) {
    return to->add_option("--level", arguments.import.level, "of the intervals, such as 0.9")
        ->check(CLI::Range(1e-6, 1 - 1e-9));
  }

  void add_extent(CLI::App* to) {
    to->add_option("--replications", arguments.replications, "replaces study.replications")
        ->check(counts_);
    to->add_flag("--extend", arguments.extend, "let the folder's study gain methods or designs");
    to->add_option("--redo", arguments.redo.all,
                   "make this method's fits again; it may have changed")
        ->allow_extra_args(false);
    to->add_option("--redo-failed", arguments.redo.failed, "the same for its failed fits alone")
        ->allow_extra_args(false);
    add_seed(to);
  }

  void add_data_set(CLI::App* to) {
    to->add_option("--design", arguments.design, "the design, from 1")->check(counts_);
    to->add_option("--replication", arguments.replication, "the replication, from 1")
        ->check(counts_);
    add_seed(to);
  }

  /// The options that follow these belong to their group, unless they name another.
  void add_reading(CLI::App* to) {
    ReadOptions& reading = arguments.reading;
    to->option_defaults()->group("Where a data file can be read in two ways");
    to->add_option("--delimiter", reading.delimiter, "what separates the cells")
        ->check(CLI::IsMember(delimiter_names));
    to->add_option("--decimal", reading.decimal, "the decimal mark")
        ->check(CLI::IsMember({"point", "comma"}));
    to->add_option("--encoding", reading.encoding, "such as WINDOWS-1250");
    to->add_option("--sheet", reading.sheet, "a workbook's sheet, by name or number");
    to->add_option("--header", reading.header, "the line of the column names")->check(counts_);
    to->add_option("--skip", reading.skip, "how many rows under the names are no data")
        ->check(CLI::Range(0, 10000000));
    add_list(to, "--text", reading.text, "COLUMN,...: categories, though they look like numbers");
    to->add_option("--case", reading.letter_case, "for texts that differ only in letter case")
        ->check(CLI::IsMember({"merge", "keep"}));
    add_list(to, "--missing", reading.missing,
             "TEXT,...: what is missing besides an empty cell, in place of NA, NULL and the like");
    to->add_option("--totals", reading.totals, "rows that look like totals are data")
        ->check(CLI::IsMember({"keep"}));
  }

  void add_study_commands() {
    CLI::App* run = command("run", "Run a study, or go on with one, and print its table", cli::run);
    add_file(run);
    run->add_option("--out", arguments.out, "the run folder (default: runs/NAME)");
    run->add_option("--shard", arguments.shard, "I/N: do only the I-th of N parts");
    add_extent(run);
    add_threads(run);

    CLI::App* submit =
        command("submit", "Run a study as a Slurm array with a merge job", cli::submit);
    add_file(submit);
    submit->add_option("--shards", arguments.shards, "how many parts")
        ->required()
        ->check(CLI::Range(1, 100000));
    submit->add_option("--out", arguments.out, "the run folder, which every node must see")
        ->required();
    submit->add_option("--throttle", arguments.throttle, "the most shards that may run at once")
        ->check(CLI::Range(1, 100000));
    submit->add_flag("--dry-run", arguments.dry_run,
                     "print the scripts and commands, and change nothing");
    add_extent(submit);
    submit->footer("Everything after -- goes to sbatch.");

    CLI::App* status =
        command("status", "Count a run's done, failed and missing fits, and give the time left",
                cli::status);
    status->add_option("DIR", arguments.file, "a run folder; shards may be writing to it")
        ->required();
    status->add_flag("--json", arguments.json, "print JSON");

    CLI::App* simulate =
        command("simulate", "Write the data set of one replication", cli::simulate);
    add_file(simulate);
    add_data_output(simulate);
    add_data_set(simulate);

    CLI::App* check = command(
        "check", "Validate a config; list its parameters, designs and programs", cli::check);
    add_file(check);
    check->add_option("DATA", arguments.data,
                      "also describe these data, and check the model against them");
    check->add_option("--out", arguments.out,
                      "a folder for columns.csv, columns.md and columns.tex");
    add_reading(check);

    add_file(
        command("config", "Print a config as plain JSON, with no comments", cli::print_config));
    command("configs", "Print the folder of the configs that come with covlab", cli::configs);

    CLI::App* formula = command(
        "formula", "Print the config that a formula such as y ~ x stands for", cli::formula);
    formula->add_option("FILE", arguments.file, "JSON with a \"formula\" and any further keys")
        ->required();
    formula->add_option("DATA", arguments.data, "the data, which give the types")->required();
    add_reading(formula);
  }

  void add_summarize() {
    CLI::App* to =
        command("summarize",
                "Merge run folders and rebuild their tables, or summarise a CSV file of estimates",
                cli::summarize);
    ImportOptions& import = arguments.import;
    to->add_option("INPUT", arguments.inputs, "run folders, or one CSV file")->required();
    to->add_option("--out", arguments.out, "where the tables go (default: the one run folder)");
    to->add_flag("--partial", arguments.partial, "summarise a run that is not finished");
    to->add_option("--reference", import.reference, "the method that the others are compared with");
    to->add_option("--tables", arguments.tables,
                   "a config whose study.tables to make, or their list");
    add_reading(to);
    to->option_defaults()->group("For a CSV file");
    to->add_option("--estimate", import.estimate, "the column of estimates");
    to->add_option("--se", import.se, "the column of standard errors");
    to->add_option("--lower", import.lower, "the column of lower limits");
    to->add_option("--upper", import.upper, "the column of upper limits");
    to->add_option("--df", import.df, "the column of degrees of freedom, for t intervals");
    to->add_option("--p", import.p, "the column of p-values");
    add_level(to);
    to->add_option("--method", import.method, "the column of methods");
    to->add_option("--replication", import.replication, "the column of replications");
    to->add_option("--truth", import.truth, "the true value, or its column");
    to->add_option("--parameter", import.parameter,
                   "the column of parameter names, if there are several");
    add_list(to, "--by", import.by, "the columns that tell designs apart");
  }

  void add_fit_commands() {
    CLI::App* fit = command("fit", "Fit one data set", cli::fit);
    add_file(fit);
    fit->add_option("DATA", arguments.data,
                    "a CSV, .xlsx, Stata, SPSS or SAS file; - is standard input");
    fit->add_option("--method", arguments.method, "the method (default: the first)");
    fit->add_flag("--evaluate", arguments.evaluate,
                  "give the log-likelihood at the start, without optimising");
    fit->add_option("--test", arguments.tests,
                    "a null for a Wald test, such as \"a == 0 && b == c\"")
        ->allow_extra_args(false);
    add_level(fit);
    fit->add_flag("--json", arguments.json, "print JSON");
    fit->add_option("--out", arguments.out, "save the fit in this folder");
    add_data_set(fit);
    add_threads(fit);
    add_reading(fit);
    fit->footer("With --replication in place of DATA, it fits that data set of the study again.");

    CLI::App* coefficients =
        command("coefficients", "A saved fit's estimates and intervals, as CSV", cli::coefficients);
    coefficients->add_option("FITDIR", arguments.file, "a folder from fit --out")->required();
    add_level(coefficients);

    CLI::App* predict = command("predict", "Outcome probabilities from a saved fit", cli::predict);
    predict->add_option("FITDIR", arguments.file, "a folder from fit --out")->required();
    predict->add_option("DATA", arguments.data, "a data file with the covariates")->required();
    add_list(predict, "--joint", arguments.joint, "OUTCOME,...: their joint probabilities");
    predict
        ->add_option("--of", arguments.formulas,
                     "[NAME =] FORMULA: what a custom model is to compute")
        ->allow_extra_args(false);
    predict->add_option("--type", arguments.type, "of prediction (default: all)")
        ->check(CLI::IsMember(PredictionForm::type_names));
    predict->add_option("--interval", arguments.interval, "adds standard errors and limits")
        ->check(CLI::IsMember(PredictionForm::interval_names));
    add_level(predict);
    add_data_output(predict);
    add_threads(predict);
    add_reading(predict);

    CLI::App* profile = command(
        "profile", "The profile likelihood of one parameter, as a table and a plot", cli::profile);
    add_file(profile);
    profile->add_option("DATA", arguments.data, "a data file")->required();
    profile->add_option("--parameter", arguments.profile.parameter, "its name")->required();
    profile->add_option("--method", arguments.method, "the method (default: the first)");
    CLI::Option* from = profile->add_option("--from", arguments.profile.from,
                                            "the lowest value (default: 3 standard errors below)");
    CLI::Option* to =
        profile->add_option("--to", arguments.profile.to, "the highest value (default: 3 above)");
    profile->add_option("--points", arguments.profile.points, "how many values (default: 21)")
        ->check(CLI::Range(2, 10000));
    add_list(profile, "--values", arguments.profile.values, "V,...: these values instead")
        ->excludes(from, to);
    profile->add_option("--out", arguments.out, "a folder for profile.csv and profile.svg");
    add_threads(profile);
    add_reading(profile);

    CLI::App* lrtest =
        command("lrtest", "The likelihood-ratio test between two saved fits", cli::lrtest);
    lrtest->add_option("FITDIR1", arguments.file, "a folder from fit --out")->required();
    lrtest->add_option("FITDIR2", arguments.data, "another, of a model nested in it or around it")
        ->required();
    lrtest->add_flag("--json", arguments.json, "print JSON");
  }

  void add_format(CLI::App* to) {
    to->add_option("--format", arguments.after.format, "of the table (default: text)")
        ->check(CLI::IsMember({"text", "markdown", "latex", "csv"}));
  }

  CLI::App* command_on_fit(const std::string& name, const std::string& job,
                           int (*handler)(const Arguments&), bool takes_data) {
    CLI::App* added = command(name, job, handler);
    added->add_option("FITDIR", arguments.file, "a folder from fit --out")->required();
    if (takes_data) added->add_option("DATA", arguments.data, "a data file")->required();
    add_format(added);
    add_threads(added);
    return added;
  }

  void add_intervals(CLI::App* to, const Names& methods) {
    add_level(to);
    to->add_option("--interval", arguments.after.interval, "how it is found (default: delta)")
        ->check(CLI::IsMember(methods));
    to->add_option("--draws", arguments.after.draws, "how many, for krinsky_robb")
        ->check(CLI::Range(10, 1000000));
    to->add_option("--seed", arguments.seed, "of those draws (default: 1)");
  }

  void add_after_fit() {
    cli::AfterFit& own = arguments.after;
    CLI::App* derive =
        command_on_fit("derive", "Functions of a saved fit's estimates, such as willingness to pay",
                       cli::derive, false);
    derive->add_option("FORMULA", arguments.formulas, "[NAME =] FORMULA, as \"wtp = -a/b\"")
        ->required();
    add_intervals(derive, {"delta", "krinsky_robb", "fieller"});

    CLI::App* effects = command_on_fit(
        "effects", "A matrix of effects or elasticities from a saved fit", cli::effects, true);
    add_list(effects, "--by", own.effects.by, "COLUMN,...: what changes")->required();
    effects
        ->add_option("--of", own.effects.of,
                     "what responds (default: each level or mean of each outcome)")
        ->allow_extra_args(false);
    effects->add_option("--elasticity", own.effects.elasticity, "in place of the derivative")
        ->check(CLI::IsMember({"average", "aggregate"}));
    CLI::Option* from =
        effects->add_option("--from", own.effects.from, "the first value of a difference");
    from->needs(effects->add_option("--to", own.effects.to, "and the second")->needs(from));
    effects->add_option("--where", own.effects.where, "the rows to average over");
    add_level(effects);
    add_reading(effects);

    CLI::App* scenario = command_on_fit(
        "scenario", "Shares and the logsum from a saved fit, before and after a change",
        cli::scenario, true);
    scenario->add_option("CHANGED", own.other_data, "the scenario's data, if they are in a file");
    CLI::Option* set = scenario->add_option("--set", arguments.formulas, "COLUMN = FORMULA")
                           ->allow_extra_args(false);
    scenario->add_option("--where", own.effects.where, "the rows that --set changes")->needs(set);
    scenario->add_option("--drop", own.drop, "the rows that go, such as an alternative's");
    scenario->add_option("--money", own.money, "the marginal utility of money, for the surplus");
    scenario
        ->add_option("--of", own.effects.of, "[NAME =] FORMULA: what a custom model is to compute")
        ->allow_extra_args(false);
    add_intervals(scenario, {"delta", "krinsky_robb"});
    add_reading(scenario);

    add_reading(command_on_fit(
        "loglik", "The log-likelihood of any data at a saved fit's estimates", cli::loglik, true));

    CLI::App* table = command("table", "Saved fits side by side", cli::table);
    table->add_option("FITDIR", arguments.inputs, "folders from fit --out")->required();
    add_list(table, "--names", own.names, "NAME,...: of the columns (default: the folders')");
    table->add_option("--parameter", own.table.parameters, "one to show (default: all)")
        ->allow_extra_args(false);
    table->add_option("--digits", own.table.digits, "decimals (default: 3)")
        ->check(CLI::Range(0, 12));
    table->add_flag("--stars", own.table.stars, "mark p below 0.1, 0.05 and 0.01");
    add_format(table);
  }

  CLI::Range counts_{1, static_cast<int>(config::most_replications)};
};

}  // namespace

int run_command_line(int argc, const char* const* argv) {
  std::signal(SIGXFSZ, SIG_IGN);  // a file size limit is then a failed write, with a message
  std::signal(SIGPIPE, SIG_IGN);  // a reader that has seen enough must not stop files being written

  settle_in();
  reserve_ctrl_c();
  keep_freed_memory();
  allow_deep_formulas();
  limit_threads_to_grant();
  Parser parser;
  parser.arguments.program = argv[0];
  const Names words(argv, argv + argc);
  if (argc > 1 && words[1] == "submit" && contains(words, "--")) {
    argc = index_of(words, "--");
    parser.arguments.sbatch_options.assign(words.begin() + argc + 1, words.end());
  }
  try {
    parser.app.parse(argc, argv);
    choose_instruction_set();
    if (parser.threads > 0) set_threads(parser.threads);
    // New data may well lack a level that the model names.
    if (!parser.app.got_subcommand("predict") && !parser.app.got_subcommand("loglik"))
      listen_to_notices([](const std::string& text) { cli::warn(printable(text)); });
    return parser.action(parser.arguments);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0 || !parser.app.get_subcommands().empty())
      return parser.app.exit(error) == 0 ? 0 : 2;
    cli::inform((argc > 1 ? "covlab: '" + words[1] + "' is not a command.\n\n" : "") +
                parser.app.help());
    return 2;
  } catch (const InputError& error) {
    cli::complain(error.what());
    return 2;
  } catch (const std::bad_alloc&) {
    cli::complain("out of memory. Use fewer threads or less data.");
    return 1;
  } catch (const std::exception& error) {
    cli::complain(error.what());
    return 1;
  }
}

}  // namespace covlab
