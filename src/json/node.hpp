// JSON that remembers where each value stood, so that every complaint can point at it.
#pragma once

#include <span>

#include "base/text.hpp"

namespace covlab::json {

struct Node {
  enum class Type { null, boolean, number, text, list, object };

  Type type = Type::null;
  double number = 0;  ///< also a boolean's value
  std::string text{};
  std::vector<Node> items{};  ///< a list's elements, or an object's members
  std::string key{};          ///< as a member of an object
  std::string place{};        ///< "file.json, line 3, model.family"

  /// Null when there is no such member, or when its value is null.
  [[nodiscard]] const Node* find(std::string_view name) const;
  /// Replaces or adds a member.
  Node& set(const std::string& name, Node value);
  void erase(std::string_view name);
  /// On one line, as JSON.
  [[nodiscard]] std::string dump() const;

  /// Throws InputError: this value is not `expected`.
  [[noreturn]] void mismatch(std::string_view expected) const;
  /// Text, or a number as text.
  [[nodiscard]] std::string as_name() const;
  [[nodiscard]] double as_number() const;
  [[nodiscard]] const std::vector<Node>& as_list() const;
  /// A list, or a lone text or number as a list of one. R cannot tell those apart.
  [[nodiscard]] std::span<const Node> as_values() const;
  [[nodiscard]] const std::vector<Node>& as_object() const;
};

inline Node number_node(double value, std::string place = "") {
  return {.type = Node::Type::number, .number = value, .place = std::move(place)};
}
inline Node text_node(std::string text, std::string place = "") {
  return {.type = Node::Type::text, .text = std::move(text), .place = std::move(place)};
}
inline Node empty_list(std::string place, std::string key = "") {
  return {.type = Node::Type::list, .key = std::move(key), .place = std::move(place)};
}
inline Node empty_object(std::string place, std::string key = "") {
  return {.type = Node::Type::object, .key = std::move(key), .place = std::move(place)};
}

inline Node object_with(const std::string& key, Node value) {
  Node object = empty_object(value.place);
  object.set(key, std::move(value));
  return object;
}

/// Comments are allowed; a repeated key is an error.
Node parse_json(std::string_view text, const std::string& file);

}  // namespace covlab::json
