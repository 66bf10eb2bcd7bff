#include "config/changes.hpp"

#include "config/population.hpp"

#include "config/covariates.hpp"
#include "parameters/parameters.hpp"

namespace covlab::config {
namespace {

using Type = Node::Type;

constexpr std::size_t most_designs = 10000;

/// The object under `key`, made if it is absent.
Node& member(Node& object, const std::string& key) {
  const Node* found = object.find(key);
  if (found != nullptr) (void)found->as_object();
  return object.set(key, found != nullptr ? *found : json::empty_object(object.place, key));
}

/// One of several joint covariates has its own mean and sd.
void change_setting(Node& covariate, const std::string& name, const std::string& key,
                    const Node& change) {
  const Names names = stated_names(covariate);
  if (covariate.find("names") == nullptr || change.type == Type::list ||
      (key != "mean" && key != "sd")) {
    covariate.set(key, change);
    return;
  }
  Node each = covariate.find(key) != nullptr ? *covariate.find(key)
                                             : json::number_node(key == "sd" ? 1 : 0);
  if (each.type != Type::list)
    each = {.type = Type::list,
            .items = std::vector(names.size(), each),
            .key = key,
            .place = change.place};
  if (each.items.size() == names.size()) each.items[index_of(names, name)] = change;
  covariate.set(key, each);
}

/// Sets "NAME" or "NAME.KEY" of a covariate; false when there is no such covariate.
bool change_covariate(Node& study, const Node& change) {
  if (study.find("covariates") == nullptr) return false;
  Node& list = study.set("covariates", *study.find("covariates"));
  (void)list.as_list();
  const std::size_t dot = change.key.rfind('.');
  for (Node& covariate : list.items) {
    const Names names = stated_names(covariate);
    if (contains(names, change.key) && change.type == Type::object) {
      if (names.size() > 1) {
        reject(
            "{}: {} are drawn together, so one cannot be replaced. Vary a setting, as \"{}.sd\".",
            change.place, join_some(names), change.key);
      }
      covariate = change;
      covariate.set("name", json::text_node(change.key));
      return true;
    }
    if (dot != std::string::npos && contains(names, change.key.substr(0, dot))) {
      change_setting(covariate, change.key.substr(0, dot), change.key.substr(dot + 1), change);
      return true;
    }
  }
  return false;
}

/// Sets one of the population_keys, or "KEY.NAME" within it; null removes it. False for any other.
bool change_population(Node& study, const Node& change) {
  const std::size_t dot = change.key.find('.');
  if (!contains(population_keys, change.key.substr(0, dot))) return false;
  Node& owner = dot == std::string::npos ? study : member(study, change.key.substr(0, dot));
  const std::string key = dot == std::string::npos ? change.key : change.key.substr(dot + 1);
  owner.set(key, change);
  if (change.type == Type::null) owner.erase(key);
  return true;
}

/// Replaces a true value under any spelling; null removes it. False when there is none.
bool change_truth(Node& study, const Node& change) {
  Node& truth = member(study, "truth");
  for (const std::string& name : keys_of(truth)) {
    if (!is_same_parameter(name, change.key)) continue;
    truth.set(name, change);
    if (change.type == Type::null) truth.erase(name);
    return true;
  }
  return false;
}

[[noreturn]] void reject_unknown(Node& study, const Node& change, const Variant& variant,
                                 Names known) {
  known = joined(joined({"observations", "menus", "errors"}, keys_of(member(study, "truth"))),
                 joined(known, population_keys));
  for (const auto& constant : variant.constants) known.push_back(constant.first);
  if (const Node* covariates = study.find("covariates")) {
    for (const Node& covariate : covariates->items) known = joined(known, stated_names(covariate));
  }
  const auto nearest = contains(known, change.key) ? std::nullopt : near_miss(change.key, known);
  reject(
      "{}: '{}' is not something that can vary. {}What can: observations, menus, periods, burn_in, "
      "clusters, cluster_sizes, sample.size, a true value, a "
      "name in \"constants\", a covariate (as an object) or its setting (x.sd), errors or its "
      "setting "
      "(errors.df), a DGP's option (options.NAME), and model, true_model and methods.",
      change.place, change.key, nearest ? *nearest + " " : "");
}

void apply(Node& study, const Node& change, const Variant& variant) {
  const std::string& key = change.key;
  if (key == "observations" || key == "menus" || key == "errors") {
    study.set(key, change);
  } else if (change_truth(study, change)) {
    return;
  } else if (key.starts_with("errors.")) {
    member(study, "errors").set(key.substr(key.find('.') + 1), change);
  } else if (key.starts_with("options.") && study.find("dgp") != nullptr) {
    member(member(study, "dgp"), "options").set(key.substr(key.find('.') + 1), change);
  } else if (!change_covariate(study, change)) {
    // A true value may be given here alone.
    const bool has_model = variant.truth && study.find("dgp") == nullptr;
    const Names names = has_model ? names_of(variant.truth->outline({})) : Names();
    if (!contains(names, key) && change_population(study, change)) return;
    // The model checks a name that is built of others, and says which of those it knows.
    const bool is_built = contains(key, '(') || contains(key, ':');
    if (!has_model || !(is_built || contains(names, key)))
      reject_unknown(study, change, variant, names);
    member(study, "truth").set(key, change);
  }
}

void cross(std::vector<std::vector<Node>>& grid, const Node& vary) {
  for (const Node& axis : vary.as_object()) {
    if (axis.as_values().empty()) axis.mismatch("a list of one value or more");
    if (grid.size() * axis.as_values().size() > most_designs) {
      reject("{}: the lists cross to more than {} designs. Shorten them, or split the study.",
             axis.place, most_designs);
    }
    std::vector<std::vector<Node>> crossed;
    for (const std::vector<Node>& changes : grid) {
      for (const Node& earlier : changes) {
        if (!is_same_parameter(earlier.key, axis.key)) continue;
        reject("{}: '{}' is also set at {}. Keep one.", axis.place, axis.key, earlier.place);
      }
      for (const Node& value : axis.as_values())
        crossed.emplace_back(changes).emplace_back(value).key = axis.key;
    }
    grid = std::move(crossed);
  }
}

}  // namespace

bool is_structural(const Node& change) {
  if (change.key == "methods") return change.type == Type::list || change.type == Type::text;
  return change.type == Type::object &&
         (change.key == "model" || change.key == "true_model" || change.key == "truth");
}

std::vector<std::vector<Node>> list_changes(const Node& study) {
  std::vector<std::vector<Node>> grid{{}};
  if (const Node* listed = study.find("designs")) {
    grid.clear();
    for (Node design : listed->as_list()) {
      const Node* own = design.find("vary");
      const Node vary = own != nullptr && own->type == Type::object ? *own : Node{Type::object};
      if (!vary.items.empty()) design.erase("vary");
      std::vector<std::vector<Node>> part{design.items};
      cross(part, vary);
      grid.insert(grid.end(), part.begin(), part.end());
      if (grid.size() > most_designs) break;
    }
    if (grid.empty() || grid.size() > most_designs)
      listed->mismatch(fmt::format("a list of 1 to {} designs", most_designs));
  }
  if (const Node* vary = study.find("vary")) cross(grid, *vary);
  return grid;
}

Node changed_study(Node study, const std::vector<Node>& changes, Variants& variants) {
  const Variant& base = variants.base();
  std::vector<Node> others;
  for (const Node& change : changes) {
    if (base.constants.contains(change.key)) {
      member(study, "constants").set(change.key, change);
    } else if (!is_structural(change)) {
      if (change.key != "name") others.push_back(change);
    } else if (change.key == "truth") {
      others = joined(others, change.items);
    } else {
      study.set(change.key, change);
    }
  }
  if (const Node* planned = study.find("methods")) {
    const Names known = names_of(*base.methods);
    if (planned->as_values().empty()) planned->mismatch("a list of one method or more");
    for (const Node& name : planned->as_values()) {
      if (contains(known, name.as_name())) continue;
      reject("{}: there is no method '{}'. {}", name.place, name.as_name(),
             suggestion(name.as_name(), known));
    }
  }
  const Variant& variant = variants.under(study);
  for (const Node& change : others) apply(study, change, variant);
  return study;
}

}  // namespace covlab::config
