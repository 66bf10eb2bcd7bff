#include "config/variants.hpp"

#include "config/patch.hpp"
#include "config/tests.hpp"
#include "config/true_model.hpp"
#include "estimation/estimators.hpp"
#include "models/families.hpp"
#include "parameters/parameters.hpp"
#include "study/store/manifest.hpp"

namespace covlab::config {
namespace {

const Names changed_keys{"constants", "model", "true_model", "methods"};

/// Reads `model`, or says whose patch made it wrong.
std::shared_ptr<const Model> read_changed(std::optional<Node>& model, const Node* patch,
                                          std::string_view whose, Settings& settings) {
  try {
    const std::optional<Node> before = model;
    if (patch != nullptr) model = patched(before ? &*before : nullptr, *patch);
    if (!model) return nullptr;
    auto result = read_model(*model, settings);
    (void)result->outline({});
    if (patch != nullptr) require_effective(before ? &*before : nullptr, *patch, *result);
    return result;
  } catch (const InputError& error) {
    if (patch == nullptr) throw;
    reject("{} ({}): {}", whose, patch->place, error.what());
  }
}

/// A score changes no data, so it is among the settings of each method that it scores.
Definitions read_scores(const Node* study, const Values& constants, Settings& settings) {
  const Node* holdout = study != nullptr ? study->find("holdout") : nullptr;
  if (holdout == nullptr) return {};
  const Section section(*holdout, holdout_keys, settings, "holdout.", constants);
  if (section.has("observations")) (void)section.integer("observations", {1, most_observations});
  if (section.at("scores").as_object().empty())
    section.at("scores").mismatch("one formula or more, by name");
  const auto [formulas, names] = own_keys(section, "scores");
  Definitions scores;
  for (const std::string& name : names) scores.push_back({name, formulas.formula(name)});
  return scores;
}

}  // namespace

Variants::Variants(const Node& root, VariedMethods varied, Path folder, double level)
    : root_(root), varied_(std::move(varied)), folder_(std::move(folder)), level_(level) {}

const Variant& Variants::under(const Node& changes) {
  std::string key;
  for (const std::string& name : changed_keys)
    key += (changes.find(name) != nullptr ? changes.find(name)->dump() : "") + '\n';
  if (!known_.contains(key)) known_[key] = read(changes);
  return known_.at(key);
}

const Variant& Variants::base() {
  const Node* study = root_.find("study");
  const Node* patch = study != nullptr ? study->find("true_model") : nullptr;
  return under(patch != nullptr ? object_with("true_model", *patch) : Node{Node::Type::object});
}

Names Variants::tests_made() const {
  Names made;
  for (const auto& [key, variant] : known_) {
    for (const Method& method : *variant.methods) made = joined(made, names_of(method.tests));
  }
  return made;
}

std::vector<Method> Variants::read_methods(const std::vector<Node>& nodes, const Names& planned,
                                           const MethodContext& context,
                                           const Settings& of_holdout) const {
  std::vector<Method> methods;
  for (const Node& node : nodes) {
    Method method;
    if (!planned.empty()) method.name = node.find("name")->as_name();
    if (planned.empty() || contains(planned, method.name)) {
      method = read_method(node, context);
      if (const Node* tests = root_.find("tests")) add_tests(*tests, nodes, node, context, method);
      method.settings.insert(of_holdout.begin(), of_holdout.end());
    }
    method.entry = at_or(varied_, method.name).entry;
    method.varied = at_or(varied_, method.name).values;
    if (contains(names_of(methods), method.name))
      reject("{}: two methods are named '{}'. Rename one.", node.place, method.name);
    methods.push_back(std::move(method));
  }
  return methods;
}

Variant Variants::read(const Node& changes) const {
  Variant variant;
  std::optional<Node> model;
  if (root_.find("model") != nullptr) model = *root_.find("model");
  if (const Node* stated = root_.find("constants")) {
    Node constants = *stated;
    if (const Node* own = changes.find("constants")) {
      for (const Node& one : own->items) constants.set(one.key, one);
    }
    for (const Assignment& one : resolved(constants, {})) variant.constants[one.name] = one.value;
    if (model) model = patched(&*model, object_with("constants", constants));
  }
  const auto fitted = read_changed(model, changes.find("model"), "a design's changes to the model",
                                   variant.settings);

  Node usual = json::empty_object(root_.place);
  usual.set("name", json::text_node(fitted ? estimators_for(*fitted).front()
                                           : built_in_estimators().front().name));
  const Node* listed = root_.find("methods");
  if (listed != nullptr && listed->as_list().empty())
    listed->mismatch("a list of one method or more");
  Settings of_holdout;
  variant.scores = read_scores(root_.find("study"), variant.constants, of_holdout);
  Settings ignored;
  variant.methods = std::make_shared<const std::vector<Method>>(
      read_methods(listed != nullptr ? listed->items : std::vector{usual},
                   Section(changes, keys_of(changes), ignored).names("methods"),
                   {.model = model ? &*model : nullptr,
                    .folder = folder_,
                    .inference = {.level = level_,
                                  .is_tested = root_.find("tests") != nullptr,
                                  .predicts = !variant.scores.empty()},
                    .constants = variant.constants,
                    .is_changed = changes.find("model") != nullptr},
                   of_holdout));

  Settings of_truth;
  if (!read_changed(model, changes.find("true_model"), "the changes of true_model", of_truth))
    return variant;
  for (const auto& [path, value] : changes_between(variant.settings, of_truth))
    variant.settings["true_" + path] = value;
  TrueModels models = true_models(*model, *variant.methods);
  variant.truth = std::move(models.common);
  variant.true_models = std::move(models.own);
  return variant;
}

}  // namespace covlab::config
