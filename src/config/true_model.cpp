#include "config/true_model.hpp"

#include "config/patch.hpp"
#include "models/families.hpp"
#include "parameters/parameters.hpp"

namespace covlab::config {
namespace {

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

/// The same for each effect and formula. A formula of parameters or columns that only the method
/// has gets none.
std::vector<Node> formulas_of(const Node& fitted, const Names& saved, const Node& truth) {
  std::vector<Node> patches;
  if (fitted.find("effects") == nullptr && fitted.find("derived") == nullptr) return patches;
  const Names known = reported_by(truth);
  Names foreign = joined(reported_by(fitted), saved);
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

Node with_estimands_of(const Method& method, Node truth) {
  if (!method.model) return truth;
  const Node fitted = parse_json(method.model_text, "method '" + method.name + "'");
  for (const Node& patch : forms_of(fitted, truth)) add_if_meaningful(patch, truth);
  for (const Node& patch : formulas_of(fitted, method.saved, truth))
    add_if_meaningful(patch, truth);
  return truth;
}

/// Each formula and effect, by its name and in one spelling.
Texts estimands_in(const Node& model) {
  Settings settings;
  (void)read_model(model, settings);
  Texts found;
  const Node* effects = model.find("effects");
  for (const auto& [path, value] : settings) {
    if (path.starts_with("model.derived.")) found[path] = value;
    for (std::size_t k = 0; effects != nullptr && k < effects->items.size(); ++k) {
      const std::string prefix = fmt::format("model.effects[{}].", k);
      if (path.starts_with(prefix))
        found[effects->items[k].find("name")->as_name()] += path.substr(prefix.size()) + value;
    }
  }
  return found;
}

bool disagree(const Texts& one, const Texts& other) {
  return std::ranges::any_of(one, [&](const auto& entry) {
    return at_or(other, entry.first, entry.second) != entry.second;
  });
}

/// Whether a model with these parameters has that one, once data give it cuts and levels.
bool may_have(const Model& model, const Names& keys, const std::string& key) {
  if (contains(keys, key)) return true;
  if (key.starts_with("cut("))
    return at_or(model.structure().types, key.substr(4, key.rfind(',') - 4)) == "ordinal";
  return contains(key, '=') && std::ranges::any_of(keys, [&](const std::string& own) {
           return own.starts_with(key.substr(0, key.find('=')));
         });
}

Names listed_keys(const Model& model) {
  Names keys;
  for (const Parameter& quantity : model.outline({})) keys.push_back(parameter_key(quantity.name));
  return keys;
}

}  // namespace

TrueModels true_models(const Node& truth, const std::vector<Method>& methods) {
  const auto with_all = [&](Node model) {
    for (const Method& method : methods) model = with_estimands_of(method, std::move(model));
    return model;
  };
  Settings ignored;
  const Node common = with_all(truth);
  TrueModels models{read_model(common, ignored), {}};
  if (common.dump() == truth.dump()) return models;
  for (const Method& method : methods) {
    const Node own = with_estimands_of(method, truth);
    if (disagree(estimands_in(own), estimands_in(common)))
      models.own[method.name] = read_model(with_all(own), ignored);
  }
  return models;
}

Assignments take_only_reported(Assignments& stated, const Model& truth,
                               const std::vector<Method>& methods) {
  const Names parameters = truth.parameter_keys();
  const auto is_only_reported = [&](const Assignment& value) {
    const std::string key = parameter_key(value.name);
    if (may_have(truth, parameters, key)) return false;
    // A segment's parameters have names such as sd(y|g=b), which only data can confirm.
    const bool may_be_of_a_segment = contains(key, '(') && contains(key, '=');
    return contains(listed_keys(truth), key) ||
           std::ranges::any_of(methods, [&](const Method& method) {
             return method.model ? may_have(*method.model, listed_keys(*method.model), key)
                                 : method.fit && !may_be_of_a_segment;
           });
  };
  const auto first =
      std::stable_partition(stated.begin(), stated.end(), std::not_fn(is_only_reported));
  Assignments taken(first, stated.end());
  stated.erase(first, stated.end());
  return taken;
}

}  // namespace covlab::config
