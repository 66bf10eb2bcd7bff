#include "config/methods.hpp"

#include "config/patch.hpp"
#include "config/programs.hpp"
#include "config/stages.hpp"
#include "estimation/estimators.hpp"
#include "estimation/outside_labels.hpp"
#include "estimation/resampling/resampled.hpp"
#include "models/families.hpp"
#include "parameters/parameters.hpp"
#include "study/external/external.hpp"

namespace covlab::config {
namespace {

const Names built_in_keys{"name", "estimator", "model", "time_limit",
                          "keep", "truth",     "vary",  "resample"};

const Names outside_keys{"name", "estimator", "options", "rename",  "time_limit",
                         "keep", "truth",     "vary",    "resample"};

/// A registered estimator takes precedence over a built-in one of its name, except for these four.
bool is_registered(const std::string& estimator) {
  return registered_estimators().contains(estimator) &&
         !contains(Names{"ml", "pairwise", "gibbs", "misc"}, estimator);
}

void read_own_model(const Node& node, const MethodContext& context, Method& method) {
  const Node* patch = node.find("model");
  try {
    const Node model = model_of(node, context.model);
    method.basis = method.model = read_model(model, method.settings);
    method.model_text = model.dump();
    if (patch != nullptr) (void)method.model->outline({});
    if (patch != nullptr && !context.is_changed)
      require_effective(context.model, *patch, *method.model);
  } catch (const InputError& error) {
    if (patch == nullptr) throw;
    reject("method '{}', with its changes to the model ({}): {}", method.name, patch->place,
           error.what());
  }
}

/// `name` is empty when the config leaves the estimator to the model's family.
void read_built_in(const Section& section, std::string name, Method& method) {
  const Names possible = estimators_for(*method.model);
  if (name.empty()) name = possible.front();
  if (name == possible.front()) method.settings.erase("estimator");
  const BuiltInEstimator& estimator =
      built_in_estimators()[index_of(names_of(built_in_estimators()), name)];
  if (!contains(possible, name)) {
    const std::string& family = method.settings.at("model.family");
    const bool has_hint = !estimator.hint.empty();
    reject("{}: the estimator '{}' cannot fit this model of the family {}. Use {}{}{}.{}{}",
           section.at("estimator").place, name, family,
           join({possible.begin(), possible.end() - 1}), possible.size() > 1 ? " or " : "",
           possible.back(), has_hint ? " " : "", has_hint ? estimator.hint : "");
  }
  section.only(joined(built_in_keys, estimator.keys), "the estimator " + name);
  try {
    estimator.read(section, method);
  } catch (const InputError& error) {
    reject("method '{}': {}", method.name, error.what());
  }
  if (section.has("model"))
    method.description += "; the model is changed by " + shortened(section.at("model").dump(), 160);
}

void require_reported(const Method& method) {
  if (method.truth.empty()) return;
  const Names reported = names_of(method.model->outline({}));
  for (const Assignment& value : method.truth) {
    if (awaits_data(value.name) ||
        std::ranges::any_of(reported, std::bind_front(is_same_parameter, value.name)))
      continue;
    reject("{}: the method '{}' reports no '{}'. {}", value.place, method.name, value.name,
           suggestion(value.name, reported));
  }
}

Texts read_new_names(const Section& section) {
  Texts names;
  if (!section.has("rename")) return names;
  for (const Node& member : section.at("rename").as_object())
    section.record("rename." + member.key, names[member.key] = member.as_name());
  return names;
}

Names outcome_names(const Node* model) {
  const Node* outcomes = model == nullptr ? nullptr : model->find("outcomes");
  Names names;
  for (const Node& outcome : outcomes == nullptr ? std::vector<Node>() : outcomes->items) {
    if (const Node* name = outcome.find("name")) names.push_back(name->as_name());
  }
  return names;
}

/// `name` is "command" for any program.
void read_outside(const Section& section, const std::string& name, const MethodContext& context,
                  Method& method) {
  Estimator outside;
  if (name == "command") {
    section.only(joined(outside_keys, program_keys), "a command or a worker");
    const OutsideProgram program = read_program(section, context.folder);
    method.command = program.command;
    method.times_itself = program.is_worker;
    method.description = describe_program(section, program);
    if (method.description.starts_with("the ")) method.description[0] = 'T';
    outside = program_estimator(program, outcome_names(context.model));
  } else {
    section.only(outside_keys, "the estimator " + name);
    method.description = "The estimator " + name;
    outside = registered_estimators().at(name);
  }
  if (section.has("options")) method.description += ", with " + section.at("options").dump();
  record_level(method);
  method.basis = basis_in(context);
  method.fit = [outside, options = section.options("options"), level = context.inference.level,
                new_names = read_new_names(section)](const Table& data, Random& random,
                                                     const FitContext& purpose) {
    Fit fit = outside({.data = data,
                       .options = options.numbers,
                       .random = random,
                       .texts = options.texts,
                       .level = level});
    const auto rename = [&](std::string& own) {
      if (new_names.contains(own)) own = new_names.at(own);
    };
    for (Estimate& parameter : fit.parameters) rename(parameter.name);
    for (HypothesisTest& test : fit.tests) rename(test.name);
    if (purpose.labelling) match_by_name(*purpose.labelling, purpose.labels, fit);
    return fit;
  };
}

}  // namespace

Names method_keys() {
  Names keys = joined(joined(built_in_keys, program_keys), {"options", "rename", "stages"});
  for (const BuiltInEstimator& estimator : built_in_estimators()) {
    for (const std::string& key : estimator.keys) add_once(keys, key);
  }
  return keys;
}

std::shared_ptr<const Model> basis_in(const MethodContext& context) {
  Settings ignored;
  return context.model != nullptr ? read_model(*context.model, ignored) : nullptr;
}

Node model_of(const Node& method, const Node* model) {
  const Node* patch = method.find("model");
  if (model == nullptr && patch == nullptr) {
    reject("{}: there is no \"model\" for this method to fit. Add one at the top of the file.",
           method.place);
  }
  return patch == nullptr ? *model : patched(model, *patch);
}

Names read_keep(const Node& object) {
  Settings ignored;
  const Section section(object, keys_of(object), ignored);
  Names keep = section.names("keep");
  const auto has_estimates = [](const std::string& name) {
    return contains(status_names, name) && name != "failed";
  };
  if (section.has("keep") &&
      (keep.empty() || !std::all_of(keep.begin(), keep.end(), has_estimates)))
    section.at("keep").mismatch("a list of statuses from converged, boundary and not_converged");
  return keep;
}

Method read_method(const Node& method, const MethodContext& context) {
  const Names builtin = names_of(built_in_estimators());
  Names estimators = joined(builtin, {"command"});
  for (const auto& [name, estimator] : registered_estimators()) add_once(estimators, name);
  require_choice(method, "estimator", estimators);
  Method result;
  const Section section(method, method_keys(), result.settings, "", context.constants);
  result.name = section.name("name");
  result.inference = context.inference;
  result.keep = read_keep(method);
  if (section.has("truth")) result.truth = resolved(section.at("truth"), context.constants);
  std::string estimator = names_program(section) ? "command" : "";
  if (section.has("estimator")) estimator = estimators[section.choice("estimator", estimators)];
  if (estimator == "command") result.settings.erase("estimator");
  result.time_limit = section.number(
      "time_limit", above_zero, estimator == "command" ? default_program_limit : result.time_limit);
  if (section.has("stages")) {
    section.forbid({"estimator"}, "belongs to a stage, and not to the method that has them");
    section.only(joined(built_in_keys, {"stages", "se"}), "a method in stages");
    read_stages(method, section, context, result);
  } else if (estimator.empty() || (contains(builtin, estimator) && !is_registered(estimator))) {
    read_own_model(method, context, result);
    read_built_in(section, estimator, result);
    if (!context.is_changed) require_reported(result);
  } else {
    read_outside(section, estimator, context, result);
  }
  return section.has("resample") ? resampled(std::move(result), read_resampling(section, false))
                                 : result;
}

}  // namespace covlab::config
