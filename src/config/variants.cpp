#include "config/variants.hpp"

#include "config/patch.hpp"
#include "config/tests.hpp"
#include "estimation/estimators.hpp"
#include "models/families.hpp"
#include "parameters/parameters.hpp"
#include "study/store/manifest.hpp"

namespace covlab::config {
namespace {

const Names changed_keys{"constants", "model", "true_model", "methods"};

Node object_with(const std::string& key, Node value) {
  Node object = json::empty_object(value.place);
  object.set(key, std::move(value));
  return object;
}

Names reported_by(const Node& model) {
  Settings ignored;
  return names_of(read_model(model, ignored)->outline({}));
}

/// The forms of a covariance that a method reports, as a patch that adds them to `truth`.
std::vector<Node> forms_of(const Node& fitted, const Node& truth) {
  const Node* forms = fitted.find("report");
  if (forms == nullptr) return {};
  Node all = json::empty_list(forms->place);
  for (const Node* stated : {truth.find("report"), forms}) {
    if (stated == nullptr) continue;
    for (const Node& form : stated->as_values()) {
      const auto is_it = [&](const Node& other) { return other.text == form.text; };
      if (std::none_of(all.items.begin(), all.items.end(), is_it)) all.items.push_back(form);
    }
  }
  Node patch = object_with("report", all);
  const Node* bases = fitted.find("differences_from");
  if (bases != nullptr && truth.find("differences_from") == nullptr)
    patch.set("differences_from", *bases);
  return {patch};
}

Names names_used(const Node& formula) try {
  return Expression::parse(formula.text, formula.place, true).names();
} catch (const InputError&) {
  return {};  // it is a number, or has a custom model's functions
}

/// The same for each effect and formula. A formula of parameters that only the method has gets
/// none.
std::vector<Node> formulas_of(const Node& fitted, const Node& truth) {
  std::vector<Node> patches;
  if (fitted.find("effects") == nullptr && fitted.find("derived") == nullptr) return patches;
  const Names known = reported_by(truth);
  Names foreign = reported_by(fitted);
  std::erase_if(foreign, [&](const std::string& name) { return contains(known, name); });
  for (const Node& effect :
       fitted.find("effects") ? fitted.find("effects")->items : std::vector<Node>()) {
    const std::string name = effect.find("name")->as_name();
    if (std::erase(foreign, name) > 0)
      patches.push_back(object_with("effects", object_with(name, effect)));
  }
  for (const Node& one :
       fitted.find("derived") ? fitted.find("derived")->items : std::vector<Node>()) {
    const Names used = names_used(one);
    if (std::find_first_of(used.begin(), used.end(), foreign.begin(), foreign.end()) ==
            used.end() &&
        std::erase(foreign, one.key) > 0)
      patches.push_back(object_with("derived", object_with(one.key, one)));
  }
  return patches;
}

void add_if_meaningful(const Node& patch, Node& truth) try {
  Node larger = patched(&truth, patch);
  (void)reported_by(larger);
  truth = std::move(larger);
} catch (const InputError&) {
  // It has no meaning in the true model, and so no truth.
}

/// The true model also computes what only some method reports, where it can.
Node with_estimands(Node truth, const std::vector<Method>& methods) {
  for (const Method& method : methods) {
    if (!method.model) continue;
    const Node fitted = parse_json(method.model_text, "method '" + method.name + "'");
    for (const Node& patch : forms_of(fitted, truth)) add_if_meaningful(patch, truth);
    for (const Node& patch : formulas_of(fitted, truth)) add_if_meaningful(patch, truth);
  }
  return truth;
}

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

}  // namespace

Variants::Variants(const Node& root, Path folder, double level)
    : root_(root), folder_(std::move(folder)), level_(level) {}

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
                                           const MethodContext& context) const {
  std::vector<Method> methods;
  for (const Node& node : nodes) {
    Method method;
    if (!planned.empty()) method.name = node.find("name")->as_name();
    if (planned.empty() || contains(planned, method.name)) {
      method = read_method(node, context);
      if (const Node* tests = root_.find("tests")) add_tests(*tests, nodes, node, context, method);
    }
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
  Settings ignored;
  variant.methods = std::make_shared<const std::vector<Method>>(
      read_methods(listed != nullptr ? listed->items : std::vector{usual},
                   Section(changes, keys_of(changes), ignored).names("methods"),
                   {.model = model ? &*model : nullptr,
                    .folder = folder_,
                    .inference = {.level = level_, .is_tested = root_.find("tests") != nullptr},
                    .constants = variant.constants,
                    .is_changed = changes.find("model") != nullptr}));

  Settings of_truth;
  if (!read_changed(model, changes.find("true_model"), "the changes of true_model", of_truth))
    return variant;
  for (const auto& [path, value] : changes_between(variant.settings, of_truth))
    variant.settings["true_" + path] = value;
  variant.truth = read_model(with_estimands(*model, *variant.methods), ignored);
  return variant;
}

}  // namespace covlab::config
