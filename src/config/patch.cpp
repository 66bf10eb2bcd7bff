#include "config/patch.hpp"

#include "models/families.hpp"
#include "parameters/parameters.hpp"

namespace covlab::config {
namespace {

using json::Node;
using Type = Node::Type;

const Names named_lists{"outcomes", "alternatives", "latent", "nests", "effects", "covariances"};
const Names by_parameter{"fixed", "start"};
const Names users_names{"derived", "constants", "let", "bounds", "indexes", "predict"};

[[noreturn]] void reject_idle_null(const Node& member, const Names& known) {
  reject("{}: null removes nothing, since there is no '{}' here. {}", member.place, member.key,
         suggestion(member.key, known));
}

Node merged(Node target, const Node& patch, bool is_model);

Node merged_by_name(Node list, const Node& patch) {
  if (list.type != Type::list) list = json::empty_list(patch.place, patch.key);
  for (const Node& member : patch.items) {
    Names names;
    for (const Node& item : list.items)
      names.push_back(item.find("name") != nullptr ? item.find("name")->as_name() : "");
    const int at = index_of(names, member.key);
    if (member.type == Type::null) {
      if (at < 0) reject_idle_null(member, names);
      list.items.erase(list.items.begin() + at);
      continue;
    }
    (void)member.as_object();
    Node fresh = json::empty_object(member.place);
    fresh.set("name", json::text_node(member.key, member.place));
    Node& item = at < 0 ? list.items.emplace_back(fresh) : list.items[at];
    Node changes = member;
    changes.key.clear();
    item = merged(item, changes, false);
  }
  return list;
}

Node merged(Node target, const Node& patch, bool is_model) {
  if (patch.type != Type::object) return patch;
  if (!is_model && contains(named_lists, patch.key))
    return merged_by_name(std::move(target), patch);
  if (target.type != Type::object) target = json::empty_object(patch.place, patch.key);
  const bool has_parameters = !is_model && contains(by_parameter, patch.key);
  for (const Node& member : patch.items) {
    std::string key = member.key;
    for (const Node& old : target.items) {
      if (has_parameters && is_same_parameter(old.key, member.key)) key = old.key;
    }
    const Node* old = target.find(key);
    if (member.type != Type::null) {
      target.set(key, merged(old != nullptr ? *old : Node(), member, false));
    } else if (old != nullptr || has_parameters || (is_model && contains(family_keys(""), key))) {
      target.erase(key);
    } else if (is_model || contains(users_names, patch.key)) {
      reject_idle_null(member, is_model ? family_keys("") : json::keys_of(target));
    } else {
      target.set(key, member);  // whoever reads this object knows its keys, and checks the spelling
    }
  }
  return target;
}

}  // namespace

Node patched(const Node* model, const Node& patch) {
  (void)patch.as_object();
  Node base = model != nullptr ? *model : Node();
  const Node* from = base.type == Type::object ? base.find("family") : nullptr;
  if (const Node* to = patch.find("family"); from != nullptr && to != nullptr) {
    for (const std::string& key : keys_lost(from->as_name(), to->as_name())) base.erase(key);
  }
  return merged(std::move(base), patch, true);
}

void require_effective(const Node* model, const Node& patch, const Model& result) {
  const Node* lets = model != nullptr ? model->find("let") : nullptr;
  for (const Node& added : lets != nullptr && patch.find("let") != nullptr
                               ? patch.find("let")->items
                               : std::vector<Node>()) {
    if (lets->find(added.key) == nullptr && contains(result.structure().idle, added.key))
      reject("{}: this adds '{}', which no formula uses. {}", added.place, added.key,
             suggestion(added.key, json::keys_of(*lets)));
  }
  for (const std::string& key : by_parameter) {
    const Node* changes = patch.find(key);
    const Node* before = model != nullptr ? model->find(key) : nullptr;
    const Names held = before != nullptr ? json::keys_of(*before) : Names();
    for (const Node& member : changes != nullptr ? changes->items : std::vector<Node>()) {
      if (member.type != Type::null || awaits_data(member.key)) continue;
      const Names known = joined(held, free_names(result.outline({})));
      if (std::none_of(known.begin(), known.end(), std::bind_front(is_same_parameter, member.key)))
        reject_idle_null(member, held.empty() ? known : held);
    }
  }
}

}  // namespace covlab::config
