#include "config/config.hpp"

#include "base/encoding.hpp"
#include "config/designs.hpp"
#include "config/from_fit.hpp"
#include "config/programs.hpp"
#include "config/solve.hpp"
#include "config/tests.hpp"
#include "estimation/estimators.hpp"
#include "models/families.hpp"
#include "parameters/parameters.hpp"
#include "report/tables/table_spec.hpp"
#include "study/external/external.hpp"
#include "study/measures/measures.hpp"
#include "study/run/preflight.hpp"

namespace covlab::config {
namespace {

constexpr std::size_t most_bytes = 2U << 20U;

const Names study_keys{
    "seed",   "replications", "observations", "menus",   "covariates",  "redraw_covariates",
    "truth",  "errors",       "dgp",          "vary",    "designs",     "until",
    "keep",   "reference",    "true_model",   "level",   "test_levels", "tables",
    "focus",  "holdout",      "periods",      "burn_in", "clusters",    "cluster_sizes",
    "sample", "missing",      "from",         "solve"};
constexpr Range between_0_and_1{.low = 0, .high = 1, .open = true};

void read_dgp(const Section& section, const Path& folder, Study& study) {
  if (names_program(section)) {
    section.forbid({"name"}, "and a program both give the DGP");
    const OutsideProgram program = read_program(section, folder);
    study.dgp_command = program.command;
    study.dgp = program_dgp(program);
    study.dgp_description = "The data come from " + describe_program(section, program) + ".";
    study.dgp_time_limit = default_program_limit;
  } else {
    section.forbid(program_keys, R"(applies only with a "command" or a "worker")");
    const std::string name = section.name("name");
    Names known;
    for (const auto& [registered, dgp] : registered_dgps()) known.push_back(registered);
    if (!contains(known, name)) {
      reject(
          "{}: this program has no DGP named '{}'. {} Run the file with the program that registers "
          "it.",
          section.at("name").place, name, suggestion(name, known));
    }
    study.dgp = registered_dgps().at(name);
    study.dgp_description = "The data come from the DGP " + name + ".";
  }
  study.dgp_time_limit = section.number("time_limit", above_zero, study.dgp_time_limit);
}

/// The keys that say how much to run and how to summarise it. They change no fit, so a run folder
/// accepts other values for them.
void read_extent(const Node& node, Study& study) {
  Settings ignored;
  const Section section(node, study_keys, ignored, "", study.constants);
  study.seed = section.integer("seed", {0, largest_seed}, 1);
  study.replications = static_cast<int>(section.integer("replications", {1, most_replications}));
  study.reference = study.methods[section.choice("reference", names_of(study.methods), 0)].name;
  study.focus = section.names("focus");
  if (section.has("keep")) study.keep = read_keep(node);
  if (section.has("test_levels"))
    study.test_levels = section.numbers("test_levels", between_0_and_1);
  if (study.test_levels.empty()) section.at("test_levels").mismatch("a list of one level or more");
  if (section.has("tables")) study.tables = section.at("tables").dump();
  if (!section.has("until")) return;
  const Section until = section.section("until", {"measure", "mcse", "parameter", "batch"});
  study.until = {measure_names[until.choice("measure", measure_names)],
                 until.number("mcse", above_zero), until.name("parameter", ""),
                 static_cast<int>(until.integer("batch", {2, most_replications}, 100))};
}

Study read_study(const Node& node, Variants& variants, const Path& folder, bool open_files) {
  const Variant& base = variants.base();
  Study study;
  study.methods = *base.methods;
  study.constants = base.constants;
  study.level = study.methods[0].inference.level;
  const Section section(node, study_keys, study.settings, "study.", base.constants);
  study.redraw_covariates = section.flag("redraw_covariates");
  if (section.has("dgp")) {
    read_dgp(section.section("dgp", dgp_keys), folder, study);
  } else if (base.truth) {
    study.settings.insert(base.settings.begin(), base.settings.end());
  } else {
    reject("{}: nothing draws the data. Add a \"model\" to the file, or a \"dgp\" to the study.",
           node.place);
  }
  read_extent(node, study);
  CovariateReader covariates(folder, open_files);
  study.designs = read_designs(node, variants, covariates);
  return study;
}

double read_level(const Node* study) {
  Settings ignored;
  return study == nullptr
             ? usual_level
             : Section(*study, study_keys, ignored).number("level", between_0_and_1, usual_level);
}

std::string text_of(const Path& path) {
  return to_utf8(read_file(path, most_bytes), path.string());
}

Node parse_file(const Path& path) { return parse_json(text_of(path), path.string()); }

/// Where the config's relative paths begin, and its programs run.
Path folder_of(const Node& root, const Path& path) {
  const Node* stated = root.find("folder");
  if (stated == nullptr) return path.parent_path();
  Path folder = path.parent_path() / stated->as_name();
  std::error_code unknown;
  if (!std::filesystem::is_directory(folder, unknown)) stated->mismatch("a folder that exists");
  return folder;
}

Config config_of(Node root, const std::string& text, const Path& path, bool open_files,
                 std::optional<double> level) {
  if (const Node* format = root.find("format");
      format != nullptr && format->as_number() != config_format) {
    reject(
        "{}: the format is {}, and this covlab reads format {}. Correct it, or use a newer covlab.",
        format->place, format->dump(), config_format);
  }
  const Path folder = folder_of(root, path);
  std::optional<SourceFit> source;
  if (const Node* own = root.find("study"); own != nullptr && own->find("from") != nullptr) {
    // A file that is only fitted may be the very one that makes the fit.
    if (open_files || root.find("model") == nullptr) source.emplace(*own->find("from"), folder);
  }
  if (source) source->add_model(root);
  VariedMethods varied = write_out_methods(root);
  Settings ignored;
  const Section top(
      root,
      {"format", "$schema", "title", "folder", "constants", "model", "methods", "tests", "study"},
      ignored);
  const Node* study = root.find("study");
  Variants variants(root, std::move(varied), folder, level.value_or(read_level(study)));
  Config config{.path = path,
                .text = text,
                .title = top.name("title", path.stem().string()),
                .methods = *variants.base().methods,
                .constants = variants.base().constants};
  if (study != nullptr) {
    Node whole = *study;
    std::optional<Target> target;
    if (whole.find("solve") != nullptr)
      target = read_target(whole, config.constants, config.methods);
    if (source) whole = source->completed(whole, variants.base().truth.get());
    config.study = read_study(whole, variants, folder, open_files);
    config.study->target = target;
    for (Design& design : config.study->designs) {
      if (source) source->add_to(design);
    }
  }
  if (study != nullptr && study->find("tables") != nullptr) config.tables = *study->find("tables");
  if (top.has("tests")) require_all_made(top.at("tests"), variants.tests_made());
  return config;
}

}  // namespace

Study& Config::require_study() {
  if (!study)
    reject("{} has no \"study\". Add one, or use `covlab fit` to fit the model to data.",
           path.string());
  return *study;
}

Manifest Config::checked_manifest(const std::string& program) const {
  // Each is kept in memory, in 200 bytes or more.
  constexpr double most_fits = 1e8;
  double fits = 0;
  for (const Design& design : study->designs)
    fits +=
        static_cast<double>(study->replications) *
        static_cast<double>(design.planned.empty() ? study->methods.size() : design.planned.size());
  if (fits > most_fits && study->sequential_key().empty()) {
    reject(
        "{}: the study has {:.0f} fits, and the limit is 100 million. Use fewer replications, or "
        "divide its designs among several studies.",
        path.string(), fits);
  }
  Manifest manifest = manifest_of(*study);
  if (!study->tables.empty()) (void)read_tables(tables, manifest);
  manifest.warnings = require_runnable(*study);
  manifest.title = title;
  manifest.program = program;
  manifest.config_path = path.string();
  manifest.config = text;
  return manifest;
}

int Config::find_method(const std::string& name) const {
  const int position = name.empty() ? 0 : index_of(names_of(methods), name);
  if (position < 0)
    reject("--method: {} has no method '{}'. {}", path.string(), name,
           suggestion(name, names_of(methods)));
  return position;
}

Config parse_config(const std::string& text, const Path& path, bool open_files,
                    std::optional<double> level) {
  return config_of(parse_json(text, path.string()), text, path, open_files, level);
}

Config read_config(const Path& path, bool open_files, std::optional<double> level) {
  return parse_config(text_of(path), path, open_files, level);
}

Config read_config_for(const Path& path, const std::string& method, std::optional<double> level) {
  Node root = parse_file(path);
  const Node* declared = root.find("methods");
  const auto is_it = [&](const Node& one) {
    return one.find("name") && one.find("name")->text == method;
  };
  if (!contains(names_of(built_in_estimators()), method) || root.find("model") == nullptr ||
      (declared != nullptr && std::ranges::any_of(declared->as_list(), is_it)))
    return read_config(path, false, level);
  if (declared != nullptr) root.erase("tests");  // they may name the other methods
  root.set("methods", parse_json(fmt::format(R"([{{"name": "{0}", "estimator": "{0}"}}])", method),
                                 "--method"));
  level = level.value_or(read_level(root.find("study")));
  root.erase("study");
  return config_of(std::move(root), "", path, false, level);
}

std::string plain_json(const Path& path) {
  Node root = parse_file(path);
  (void)root.as_object();
  root.set("folder",
           json::text_node(
               std::filesystem::absolute(folder_of(root, path) / ".").lexically_normal().string()));
  return root.dump();
}

Node read_tables_file(const Path& path) {
  Node root = parse_file(path);
  if (root.type == Node::Type::list) return root;
  const Node* study = root.find("tables") != nullptr ? &root : root.find("study");
  if (study == nullptr || study->find("tables") == nullptr)
    reject("{} has no study.tables. Give a config that has, or just their list.", path.string());
  return *study->find("tables");
}

std::shared_ptr<const Model> parse_model(const std::string& text, const std::string& source) {
  Settings ignored;
  return read_model(parse_json(text, source), ignored);
}

}  // namespace covlab::config
