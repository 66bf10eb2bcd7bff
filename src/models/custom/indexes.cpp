#include "models/custom/indexes.hpp"

#include <algorithm>
#include <boost/algorithm/string/replace.hpp>
#include <set>
#include <sstream>
#include <utility>

namespace covlab::custom {
namespace {

using json::Node;

constexpr double most_items = 1000;
constexpr int deepest_loop = 200;
constexpr std::size_t longest_text = 1U << 21U;

std::string filled(const std::string& text, const std::string& index, const std::string& item) {
  return boost::replace_all_copy(text, "{" + index + "}", item);
}

/// The position after the quotation or the brackets that begin at `at`, or else after that
/// character.
std::size_t after(std::string_view text, std::size_t at) {
  int open = 0;
  do {
    const char letter = text[at];
    if (letter == '\'' || letter == '`') at = std::min(text.size() - 1, text.find(letter, at + 1));
    if (letter == '(' || letter == '[') ++open;
    if (letter == ')' || letter == ']') --open;
  } while (++at < text.size() && open > 0);
  return at;
}

class Loops {
 public:
  Loops(const Indexes& indexes, const std::string& place) : indexes_(indexes), place_(place) {}

  /// Inner loops come first, so that each {j} belongs to the nearest.
  [[nodiscard]] std::string within_brackets(std::string_view text, int depth) const {
    if (depth > deepest_loop || text.find("for") == std::string_view::npos)
      return std::string(text);
    std::string result;
    for (std::size_t at = 0; at < text.size();) {
      const std::size_t end = after(text, at);
      const std::string_view part = text.substr(at, end - at);
      const bool is_call = part.starts_with('(') && part.ends_with(')');
      result += is_call ? "(" + arguments(part.substr(1, part.size() - 2), depth + 1) + ")"
                        : std::string(part);
      require_short(result);
      at = end;
    }
    return result;
  }

 private:
  void require_short(const std::string& text) const {
    if (text.size() > longest_text)
      reject(
          "{}: with its loops written out, the formula is too long. Move parts of it to \"let\".",
          place_);
  }

  [[nodiscard]] std::string arguments(std::string_view text, int depth) const {
    std::string result;
    for (std::size_t first = 0, at = 0;; at = after(text, at)) {
      if (at < text.size() && text[at] != ',') continue;
      result += repeated(text.substr(first, at - first), depth);
      require_short(result);
      if (at == text.size()) return result;
      result += ',';
      first = at + 1;
    }
  }

  [[nodiscard]] std::string repeated(std::string_view argument, int depth) const {
    const auto is_space = [](char letter) {
      return letter == ' ' || letter == '\t' || letter == '\n';
    };
    std::size_t clause = 0;
    for (std::size_t at = 0; at < argument.size(); at = after(argument, at)) {
      if (at > 0 && is_space(argument[at - 1]) && argument.substr(at).starts_with("for "))
        clause = at;
    }
    Names words;
    std::istringstream rest{std::string(argument.substr(clause))};
    for (std::string word; clause > 0 && rest >> word;) words.push_back(word);
    if (depth > deepest_loop || (words.size() != 2 && (words.size() != 4 || words[2] != "in")))
      return within_brackets(argument, depth);
    const auto list = std::ranges::find(indexes_, words.back(), &Indexes::value_type::first);
    if (list == indexes_.end())
      reject("{}: in \"{}\", '{}' is not in \"indexes\". Add it there.", place_,
             shortened(trim(argument)), shortened(words.back()));
    const std::string_view body = trim(argument.substr(0, clause));
    const bool is_group = body.starts_with('[') && body.ends_with(']');
    const std::string once = is_group ? arguments(body.substr(1, body.size() - 2), depth + 1)
                                      : repeated(body, depth + 1);
    std::string result;
    for (const std::string& item : list->second) {
      result += (result.empty() ? "" : ", ") + filled(once, words[1], item);
      require_short(result);
    }
    return result;
  }

  const Indexes& indexes_;
  const std::string& place_;
};

class Repeater {
 public:
  explicit Repeater(const Indexes& indexes) : indexes_(indexes) {}

  [[nodiscard]] Node with_loops(Node node) const {
    if (node.type == Node::Type::text)
      node.text = with_loops_written_out(node.text, indexes_, node.place);
    for (Node& item : node.items) item = with_loops(std::move(item));
    return node;
  }

  Node with_copies(Node node) {
    const bool is_object = node.type == Node::Type::object;
    const std::vector<Node> stated = std::exchange(node.items, {});
    std::set<std::string> own_keys;
    for (const Node& item : stated) own_keys.insert(item.key);
    for (const Node& item : stated) {
      for (Node& copy : copies_of(item, is_object)) {
        // A member that is written by itself takes the place of its copy.
        if (!is_object || copy.key == item.key || own_keys.insert(copy.key).second)
          node.items.push_back(with_copies(std::move(copy)));
      }
    }
    return node;
  }

 private:
  Node filled_in(Node node, const std::string& index, const std::string& item) {
    node.key = filled(node.key, index, item);
    node.text = filled(node.text, index, item);
    if ((size_ += node.text.size() + sizeof(Node)) > 16 * longest_text)
      reject("{}: repeated for each item of its indexes, the model is too large. Use fewer items.",
             node.place);
    for (Node& inner : node.items) inner = filled_in(std::move(inner), index, item);
    return node;
  }

  std::vector<Node> copies_of(const Node& node, bool is_member) {
    const Node* name = node.type == Node::Type::object ? node.find("name") : &node;
    const std::string title = is_member ? node.key : (name == nullptr ? "" : name->text);
    std::vector<Node> copies{node};
    for (const auto& [index, items] : indexes_) {
      if (title.find("{" + index + "}") == std::string::npos) continue;
      for (const Node& copy : std::exchange(copies, {})) {
        for (const std::string& item : items) copies.push_back(filled_in(copy, index, item));
      }
    }
    return copies;
  }

  const Indexes& indexes_;
  std::size_t size_ = 0;
};

}  // namespace

Indexes read_indexes(const json::Section& model) {
  const auto [section, names] = own_keys(model, "indexes");
  Indexes indexes;
  for (const std::string& name : names) {
    const Node& stated = section.at(name);
    Names& items = indexes.emplace_back(name, Names()).second;
    if (stated.type == Node::Type::list) {
      items = section.names(name);
    } else {
      for (std::int64_t k = 1, count = section.integer(name, {1, most_items}); k <= count; ++k)
        items.push_back(std::to_string(k));
    }
    const auto is_plain = [](const std::string& item) {
      return item.find_first_of("'`{}()[],") == std::string::npos;
    };
    if (items.empty() || !std::ranges::all_of(items, is_plain))
      stated.mismatch("a list of words or numbers, without quotes, commas or brackets in them");
  }
  return indexes;
}

std::string with_loops_written_out(const std::string& formula, const Indexes& indexes,
                                   const std::string& place) {
  return Loops(indexes, place).within_brackets(formula, 0);
}

Node with_indexes_written_out(const Node& model, const Indexes& indexes) {
  Repeater repeater(indexes);
  return repeater.with_copies(repeater.with_loops(model));
}

}  // namespace covlab::custom
