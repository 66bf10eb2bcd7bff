#include "config/varied_methods.hpp"

#include <utility>

#include "study/store/manifest.hpp"

namespace covlab::config {
namespace {

using json::Node;
using Type = Node::Type;

constexpr std::size_t most_of_one_entry = 1000;

/// The member, for changing; null if there is none.
Node* member_of(Node& object, const std::string& key) {
  if (object.type != Type::object || object.find(key) == nullptr) return nullptr;
  return &object.items[index_of(json::keys_of(object), key)];
}

/// Sets "KEY" or "KEY.INNER". A dot within brackets belongs to a parameter's name.
void set_path(Node& object, const std::string& path, const Node& value) {
  const std::size_t dot = path.find_first_of(".(");
  if (dot == std::string::npos || path[dot] == '(') {
    object.set(path, value);
    return;
  }
  const std::string key = path.substr(0, dot);
  if (object.find(key) == nullptr) object.set(key, json::empty_object(value.place));
  Node& inner = *member_of(object, key);
  (void)inner.as_object();
  set_path(inner, path.substr(dot + 1), value);
}

std::vector<Node> methods_of(Node entry, VariedMethods& varied) {
  const Node vary = *entry.find("vary");
  entry.erase("vary");
  std::vector<std::pair<Node, Labels>> crossed{{entry, {}}};
  if (vary.as_object().empty())
    vary.mismatch(R"(keys with their values, as in {"draws": [100, 500]})");
  for (const Node& axis : vary.items) {
    if (axis.as_values().empty()) axis.mismatch("a list of one value or more");
    if (axis.key == "name") reject("{}: a method's name cannot vary. Remove it.", axis.place);
    if (crossed.size() * axis.as_values().size() > most_of_one_entry)
      reject("{}: the lists cross to more than {} methods. Shorten them.", axis.place,
             most_of_one_entry);
    std::vector<std::pair<Node, Labels>> longer;
    for (const auto& earlier : crossed) {
      for (const Node& value : axis.as_values()) {
        auto& [method, values] = longer.emplace_back(earlier);
        set_path(method, axis.key, value);
        values.emplace_back(axis.key, value.type == Type::text ? value.text : value.dump());
      }
    }
    crossed = std::move(longer);
  }
  const Node& name = *entry.find("name");
  std::vector<Node> methods;
  for (auto& [method, values] : crossed) {
    const std::string own = name.as_name() + ", " + label_of(values);
    method.set("name", json::text_node(own, name.place));
    methods.push_back(std::move(method));
    varied[own] = {name.as_name(), values};
  }
  return methods;
}

using Entries = std::map<std::string, Names>;

void write_out_names(const Entries& entries, Node& names) {
  if (names.type != Type::list && names.type != Type::text) return;  // its reader will say so
  Node list = json::empty_list(names.place, names.key);
  for (const Node& name : names.as_values()) {
    if (!entries.contains(name.text)) list.items.push_back(name);
    for (const std::string& own : at_or(entries, name.text))
      list.items.push_back(json::text_node(own, name.place));
  }
  names = list;
}

/// In a test, a design or the study.
void write_out_within(const Entries& entries, Node& object) {
  if (Node* names = member_of(object, "methods")) write_out_names(entries, *names);
  Node* vary = member_of(object, "vary");
  if (Node* axis = vary != nullptr ? member_of(*vary, "methods") : nullptr) {
    for (Node& names : axis->items) write_out_names(entries, names);
  }
}

}  // namespace

VariedMethods write_out_methods(Node& root) {
  VariedMethods varied;
  Node* list = member_of(root, "methods");
  if (list == nullptr || list->type != Type::list) return varied;
  Entries entries;
  for (const Node& entry : std::exchange(list->items, {})) {
    if (entry.type != Type::object || entry.find("vary") == nullptr ||
        entry.find("name") == nullptr) {
      list->items.push_back(entry);
      continue;
    }
    for (const Node& method : methods_of(entry, varied)) {
      entries[entry.find("name")->as_name()].push_back(method.find("name")->text);
      list->items.push_back(method);
    }
  }
  Node* study = member_of(root, "study");
  if (entries.empty()) return varied;
  for (Node* objects :
       {member_of(root, "tests"), study != nullptr ? member_of(*study, "designs") : nullptr}) {
    for (std::size_t k = 0; objects != nullptr && k < objects->items.size(); ++k)
      write_out_within(entries, objects->items[k]);
  }
  if (study == nullptr) return varied;
  write_out_within(entries, *study);
  if (Node* reference = member_of(*study, "reference");
      reference != nullptr && entries.contains(reference->text))
    reference->text = entries.at(reference->text).front();
  return varied;
}

}  // namespace covlab::config
