// `check`: validates a config and says what it would do. It starts no outside program.
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "config/formulas.hpp"
#include "os/installation.hpp"
#include "parameters/parameters.hpp"
#include "readers/reader.hpp"
#include "report/tables/descriptives.hpp"
#include "report/tables/latex.hpp"
#include "study/moment_test.hpp"

namespace covlab::cli {
namespace {

std::string runs_line(const Command& command) {
  if (command.arguments.empty()) return "";
  return "  Runs the program: " + printable(shell_line(command.arguments)) + "\n";
}

std::string describe_parameters(const Method& method, const std::optional<Table>& data) {
  const std::vector<Parameter> outline = method.model->outline({});
  Names free = data ? method.estimated(*data) : free_names(outline);
  Names derived;
  for (const Parameter& parameter : outline) {
    const bool is_derived =
        parameter.kind == Parameter::Kind::derived || parameter.kind == Parameter::Kind::covariance;
    if (is_derived && std::erase(free, parameter.name) > 0) derived.push_back(parameter.name);
  }
  Names fixed;
  for (const Parameter& parameter : outline) {
    if (parameter.fixed && !contains(free, parameter.name))
      fixed.push_back(parameter.name + " = " + exact_text(*parameter.fixed));
  }
  std::string text =
      wrapped(fmt::format("  {}: {}", counted(free.size(), "free parameter"), join(free)), "    ");
  if (!derived.empty()) text += wrapped("  Derived: " + join_some(derived, 24), "    ");
  if (!fixed.empty()) text += wrapped("  Fixed: " + join_some(fixed, 24), "    ");
  return text;
}

/// What is wrong with the method on these data; empty when its parameters are identified.
std::string fault_of(const Method& method, const Table& data) {
  try {
    const Names names = method.unidentified(data);
    if (names.empty()) return "";
    return fmt::format(
        "the scores are linearly dependent in {}, so {} cannot be identified. Hold "
        "some with \"fixed\", or simplify the model.",
        data.source(), join_some(names, 20));
  } catch (const InputError& error) {
    return error.what();
  }
}

/// A line on a user's own likelihood or moments that agree with the DGP, or else a doubt.
std::string describe_agreement(const Method& method, const DataSource& source, Names& doubts) {
  const bool by_moments = method.uses_moments;
  if (!by_moments && (!method.likelihood || !method.model->structure().is_custom)) return "";
  const auto [rows, fault] =
      by_moments ? moment_test(*method.model, source) : information_matrix_test(method, source);
  if (rows == 0)
    return "  Not compared with the DGP: the truth is not one of this model's points.\n";
  if (fault.empty())
    return wrapped(
        fmt::format("  Agrees with the DGP: over {} drawn, the {} have mean 0 at the truth{}.",
                    counted(rows, "row"), by_moments ? "moments" : "scores",
                    by_moments ? "" : " and the information equality holds"),
        "    ");
  doubts.push_back(
      fmt::format("method '{}': the {} not match the DGP: {}. Unless that is meant, compare those "
                  "terms in the two.",
                  method.name, by_moments ? "moments do" : "likelihood does", fault));
  return "";
}

/// Reads what the methods use, and prints it before any of them can refuse it.
Table read_and_describe(const config::Config& config, const Arguments& arguments) {
  std::vector<std::shared_ptr<const Model>> models;
  for (const Method& method : config.methods) {
    if (method.model) models.push_back(method.model);
  }
  if (models.empty()) models.emplace_back();
  const ColumnUse use = use_by(models);
  Table data = read_data(arguments.data, arguments, use);
  Grid grid = descriptives(data, use.ids);
  print(fmt::format("{}: {}\n\n{}\n", printable(data.source()), counted(data.rows(), "row"),
                    to_text(grid)));
  if (arguments.out.empty()) return data;
  make_folder(arguments.out);
  for (const char* name : {"columns.csv", "columns.md", "columns.tex"})
    require_no_input(Path(arguments.out) / name);
  write_file(Path(arguments.out) / "columns.csv", to_csv(grid));
  write_file(Path(arguments.out) / "columns.md", to_markdown(grid));
  grid.caption = "Descriptive statistics";
  write_file(Path(arguments.out) / "columns.tex", to_latex(grid, LatexColumns::wrapping));
  return data;
}

std::string describe_study(const Study& study) {
  std::size_t cells = 0;
  for (const auto& design : study.designs)
    cells += design.planned.empty() ? study.methods.size() : design.planned.size();
  const std::string at_most = study.sequential_key().empty() ? "" : "at most ";
  std::string text = "\n" + wrapped(fmt::format("Study: {}, {}{}, {}: {}{}",
                                                counted(study.designs.size(), "design"), at_most,
                                                counted(study.replications, "replication"),
                                                counted(study.methods.size(), "method"), at_most,
                                                counted(cells * study.replications, "fit")));
  text += runs_line(study.dgp_command);
  for (std::size_t d = 0; d < study.designs.size(); ++d) {
    const std::string label = label_of(study.designs[d].varied);
    text += wrapped(
        fmt::format("  Design {}: {}", d + 1,
                    label.empty() ? counted(study.designs[d].observations, "observation") : label),
        "    ");
  }
  return text;
}

/// What can be wrong with a design shows in a million rows as well as in more.
void shrink_designs(Study& study) {
  constexpr std::size_t most_rows = 1000000;
  for (Design& design : study.designs) {
    if (design.sampling.size == 0) design.observations = std::min(design.observations, most_rows);
  }
}

}  // namespace

int print_config(const Arguments& arguments) {
  print(config::plain_json(arguments.file) + '\n');
  return 0;
}

int formula(const Arguments& arguments) {
  print(config::from_formulas(arguments.file, read_data(arguments.data, arguments, {})) + '\n');
  return 0;
}

int configs(const Arguments& /*arguments*/) {
  const Path top = own_program().parent_path().parent_path();
  for (const Path& folder : {top / "share/covlab/configs", top / "configs"}) {
    if (!std::filesystem::exists(folder / "table1.json")) continue;
    print(folder.string() + '\n');
    return 0;
  }
  reject("{} has no configs. They are in the folder configs of covlab's source.", top.string());
}

int check(const Arguments& arguments) {
  config::Config config = config::read_config(arguments.file);
  const std::string of_study = config.study ? describe_study(*config.study) : "";
  if (config.study) shrink_designs(*config.study);
  Names doubts = config.study ? config.checked_manifest(arguments.program).warnings : Names();
  const bool simulates = arguments.data.empty() && config.study && !config.study->dgp;
  std::optional<Table> data;
  if (arguments.data.empty() && !arguments.out.empty())
    reject("--out saves the table of a data file's columns. Give that file too.");
  if (!arguments.data.empty()) data = read_and_describe(config, arguments);
  if (simulates) data = DataSource(*config.study, config.study->designs[0]).draw(1);

  std::string text;
  Names faults;
  for (std::size_t m = 0; m < config.methods.size(); ++m) {
    // A method is tried on the first design that runs it.
    const Method* tried = &config.methods[m];
    std::optional<DataSource> source;
    for (std::size_t d = 0; simulates && d < config.study->designs.size(); ++d) {
      const Design& design = config.study->designs[d];
      if (!(*design.methods)[m].fit) continue;
      tried = &(*design.methods)[m];
      data = source.emplace(*config.study, design).draw(1);
      break;
    }
    const Method& method = *tried;
    require_program(method.command, "method '" + method.name + "'");
    text += wrapped(fmt::format("Method {}: {}", method.name, method.description), "    ") +
            runs_line(method.command);
    if (!method.tests.empty()) text += wrapped("  Tests: " + join(names_of(method.tests)), "    ");
    if (!method.model) continue;
    text += describe_parameters(method, data);
    for (const std::string& doubt : method.model->warnings()) add_once(doubts, doubt);
    const std::string fault = data ? fault_of(method, *data) : "";
    if (!fault.empty())
      (simulates ? doubts : faults).push_back(fmt::format("method '{}': {}", method.name, fault));
    if (data && fault.empty() && method.likelihood)
      text += "  Identified: the scores have full rank in " + printable(data->source()) + ".\n";
    if (source && fault.empty()) text += describe_agreement(method, *source, doubts);
  }
  if (!data)
    text += "Without data, cuts, the levels of text columns and identification are not known.\n";
  print(text + of_study);
  for (const std::string& doubt : doubts) warn(printable(doubt));
  if (!faults.empty()) throw InputError(join(faults, "\n"));
  return 0;
}

}  // namespace covlab::cli
