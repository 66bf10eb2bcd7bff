#include "config/methods.hpp"

#include "base/hash.hpp"
#include "estimation/estimators.hpp"
#include "models/families.hpp"
#include "study/external.hpp"

namespace covlab::config {
namespace {

const Names built_in_keys{"name", "estimator", "model", "time_limit"};

Names method_keys() {
  Names keys = joined(built_in_keys, {"command", "options"});
  for (const BuiltInEstimator& estimator : built_in_estimators()) {
    for (const std::string& key : estimator.keys) add_once(keys, key);
  }
  return keys;
}

/// `name` is empty when the config leaves the estimator to the model's family.
void read_built_in(const Section& section, const Node& model, std::string name, Method& method) {
  method.model = read_model(model, method.settings);
  const Names possible = estimators_for(*method.model);
  if (name.empty()) name = possible.front();
  if (name == possible.front()) method.settings.erase("estimator");
  if (!contains(possible, name)) {
    reject("{}: the estimator '{}' cannot fit this model of the family {}. Use {}.",
           section.at("estimator").place, name, model.find("family")->as_name(),
           join(possible, " or "));
  }
  const BuiltInEstimator& estimator =
      built_in_estimators()[index_of(names_of(built_in_estimators()), name)];
  section.only(joined(built_in_keys, estimator.keys), "the estimator " + name);
  estimator.read(section, method);
  if (section.has("model"))
    method.description += "; the model is changed by " + shortened(section.at("model").dump(), 160);
}

}  // namespace

Node model_of(const Node& method, const Node* model) {
  const Node* patch = method.find("model");
  if (model == nullptr && patch == nullptr) {
    reject("{}: there is no \"model\" for this method to fit. Add one at the top of the file.",
           method.place);
  }
  if (patch == nullptr) return *model;
  (void)patch->as_object();
  return merge_patch(model != nullptr ? *model : Node(), *patch);
}

Command read_command(const Section& section, const Path& folder) {
  const Node& list = section.at("command");
  if (list.type != Node::Type::list || list.items.empty()) {
    list.mismatch(
        R"(a program and its arguments, such as ["Rscript", "rival.R"]; no shell is used)");
  }
  Command command{{}, folder};
  for (const Node& item : list.items) {
    const std::string word = item.type == Node::Type::text ? item.text : item.as_name();
    std::error_code unknown;
    const bool is_file = std::filesystem::is_regular_file(folder / word, unknown) &&
                         (!command.arguments.empty() || contains(word, '/'));
    section.record(
        fmt::format("command[{}]", command.arguments.size()),
        is_file ? "a file with the checksum " + fingerprint(read_file(folder / word)) : word);
    command.arguments.push_back(word);
  }
  return command;
}

Method read_method(const Node& method, const Node* model, const Path& folder) {
  Method result;
  const Section section(method, method_keys(), result.settings);
  result.name = section.name("name");
  const Names builtin = names_of(built_in_estimators());
  Names estimators = joined(builtin, {"command"});
  for (const auto& [name, estimator] : registered_estimators()) add_once(estimators, name);
  std::string estimator = section.has("command") ? "command" : "";
  if (section.has("estimator")) estimator = estimators[section.choice("estimator", estimators)];
  if (estimator == "command") result.settings.erase("estimator");
  result.time_limit = section.number(
      "time_limit", above_zero, estimator == "command" ? default_command_limit : result.time_limit);
  if (estimator.empty() || contains(builtin, estimator)) {
    read_built_in(section, model_of(method, model), estimator, result);
    return result;
  }
  Estimator outside;
  if (estimator == "command") {
    section.only({"name", "estimator", "command", "options", "time_limit"}, "a command");
    const Command command = read_command(section, folder);
    result.command = command;
    result.description = "The program " + join(command.arguments, " ");
    outside = command_estimator(command);
  } else {
    section.only({"name", "estimator", "options", "time_limit"}, "the estimator " + estimator);
    result.description = "The estimator " + estimator;
    outside = registered_estimators().at(estimator);
  }
  if (section.has("options")) result.description += ", with " + section.at("options").dump();
  result.fit = [outside, options = section.values("options")](const Table& data, Random& random,
                                                              bool) {
    return outside({data, options, random});
  };
  return result;
}

}  // namespace covlab::config
