#include "config/config.hpp"

#include "base/encoding.hpp"
#include "config/designs.hpp"
#include "config/methods.hpp"
#include "estimation/estimators.hpp"
#include "models/families.hpp"
#include "models/parameters.hpp"
#include "study/external.hpp"
#include "study/measures.hpp"
#include "study/preflight.hpp"

namespace covlab::config {
namespace {

constexpr std::size_t most_bytes = 2U << 20U;

const Names study_keys{
    "seed",  "replications", "observations", "menus", "covariates", "redraw_covariates",
    "truth", "errors",       "dgp",          "vary",  "designs",    "until",
    "keep",  "reference"};

void read_dgp(const Section& section, const Path& folder, Study& study) {
  if (section.has("command")) {
    section.forbid({"name"}, "and 'command' both give the DGP");
    study.dgp_command = read_command(section, folder);
    study.dgp = command_dgp(study.dgp_command);
    study.dgp_description =
        "The data come from the program " + join(study.dgp_command.arguments, " ") + ".";
    study.dgp_time_limit = default_command_limit;
  } else {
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
void read_extent(const Section& section, Study& study) {
  study.seed = section.integer("seed", {0, largest_seed}, 1);
  study.replications = static_cast<int>(section.integer("replications", {1, most_replications}));
  study.reference = study.methods[section.choice("reference", names_of(study.methods), 0)].name;
  if (section.has("keep")) {
    study.keep = section.names("keep");
    const auto has_estimates = [](const std::string& name) {
      return contains(status_names, name) && name != "failed";
    };
    if (study.keep.empty() || !std::all_of(study.keep.begin(), study.keep.end(), has_estimates)) {
      section.at("keep").mismatch("a list of statuses from converged, boundary and not_converged");
    }
  }
  if (!section.has("until")) return;
  const Section until = section.section("until", {"measure", "mcse", "parameter", "batch"});
  study.until = {measure_names[until.choice("measure", measure_names)],
                 until.number("mcse", above_zero), until.name("parameter", ""),
                 static_cast<int>(until.integer("batch", {2, most_replications}, 100))};
}

Study read_study(const Node& node, const Node* model, const Config& config, bool open_files) {
  Study study;
  study.methods = config.methods;
  const Section section(node, study_keys, study.settings, "study.");
  study.redraw_covariates = section.flag("redraw_covariates");
  if (section.has("dgp")) {
    read_dgp(section.section("dgp", dgp_keys), config.path.parent_path(), study);
  } else if (model != nullptr) {
    study.model = read_model(*model, study.settings);
  } else {
    reject("{}: nothing draws the data. Add a \"model\" to the file, or a \"dgp\" to the study.",
           node.place);
  }
  Settings ignored;
  read_extent({node, study_keys, ignored}, study);
  CovariateReader covariates(
      config.path.parent_path(), open_files,
      model != nullptr ? read_model(*model, ignored)->structure() : Structure());
  study.designs = read_designs(node, !study.dgp, covariates);
  return study;
}

}  // namespace

Study& Config::require_study() {
  if (!study)
    reject("{} has no \"study\". Add one, or use `covlab fit` to fit the model to data.",
           path.string());
  return *study;
}

Manifest Config::checked_manifest(const std::string& program) const {
  Manifest manifest = manifest_of(*study);
  require_runnable(*study);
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

Config parse_config(const std::string& text, const Path& path, bool open_files) {
  const Node root = parse_json(text, path.string());
  if (const Node* format = root.find("format");
      format != nullptr && format->as_number() != config_format) {
    reject(
        "{}: the format is {}, and this covlab reads format {}. Correct it, or use a newer covlab.",
        format->place, format->dump(), config_format);
  }
  Settings ignored;
  const Section top(root, {"format", "$schema", "title", "model", "methods", "study"}, ignored);
  Config config{path, text, top.name("title", path.stem().string()), {}, {}, {}};
  const Node* model = root.find("model");
  std::string usual = built_in_estimators().front().name;
  if (model != nullptr) {
    const auto stated = read_model(*model, ignored);
    (void)stated->outline({});
    usual = estimators_for(*stated).front();
  }

  Node fallback{Node::Type::object, 0, "", {}, "", root.place};
  fallback.set("name", {Node::Type::text, 0, usual});
  if (top.has("methods") && top.at("methods").as_list().empty())
    top.at("methods").mismatch("a list of one method or more");
  for (const Node& node : top.has("methods") ? top.at("methods").items : std::vector{fallback}) {
    Method method = read_method(node, model, path.parent_path());
    if (contains(names_of(config.methods), method.name))
      reject("{}: two methods are named '{}'. Rename one.", node.place, method.name);
    config.model_texts.push_back(method.model ? model_of(node, model).dump() : "");
    config.methods.push_back(std::move(method));
  }
  if (top.has("study")) config.study = read_study(top.at("study"), model, config, open_files);
  return config;
}

Config read_config(const Path& path, bool open_files) {
  return parse_config(to_utf8(read_file(path, most_bytes), path.string()), path, open_files);
}

std::shared_ptr<const Model> model_holding(const std::string& text, const std::string& parameter,
                                           double value) {
  Node model = parse_json(text, "the model");
  Node fixed = model.find("fixed") != nullptr ? *model.find("fixed") : Node{Node::Type::object};
  std::erase_if(fixed.items, [&](const Node& held) {
    return parameter_key(held.key) == parameter_key(parameter);
  });
  fixed.set(parameter, {Node::Type::number, value, "", {}, "", "the profile"});
  model.set("fixed", fixed);
  Settings ignored;
  return read_model(model, ignored);
}

std::shared_ptr<const Model> parse_model(const std::string& text, const std::string& source) {
  Settings ignored;
  return read_model(parse_json(text, source), ignored);
}

}  // namespace covlab::config
