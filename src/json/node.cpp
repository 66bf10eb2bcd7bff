#include "json/node.hpp"

#include <nlohmann/json.hpp>
#include <set>

namespace covlab::json {
namespace {

using Type = Node::Type;

constexpr std::size_t most_nesting = 64;

/// Counts the lines that the parser has read up to its last token.
struct Position {
  int line = 1;
  int pending = 0;  // line ends after that token; the parser reads one character past a number
};

class CountingIterator {
 public:
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;

  CountingIterator(const char* at, Position& position) : at_(at), position_(&position) {}

  reference operator*() const { return *at_; }
  bool operator==(const CountingIterator& other) const { return at_ == other.at_; }
  CountingIterator& operator++() {
    if (*at_ == '\n') {
      ++position_->pending;
    } else {
      position_->line += std::exchange(position_->pending, 0);
    }
    ++at_;
    return *this;
  }

 private:
  const char* at_;
  Position* position_;
};

class Builder : public nlohmann::json::json_sax_t {
 public:
  Builder(const std::string& file, const Position& position) : file_(file), position_(position) {}

  bool null() override { return add({Type::null}); }
  bool boolean(bool value) override { return add({Type::boolean, value ? 1.0 : 0.0}); }
  bool number_integer(number_integer_t value) override {
    return add({Type::number, static_cast<double>(value)});
  }
  bool number_unsigned(number_unsigned_t value) override {
    return add({Type::number, static_cast<double>(value)});
  }
  bool number_float(double value, const string_t& /*spelling*/) override {
    return add({Type::number, value});
  }
  bool string(string_t& value) override { return add({Type::text, 0, value}); }
  bool binary(binary_t& /*value*/) override { return false; }
  bool start_object(std::size_t /*size*/) override { return add({Type::object}); }
  bool start_array(std::size_t /*size*/) override { return add({Type::list}); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }

  bool key(string_t& name) override {
    key_ = name;
    if (!open_.back().keys.insert(name).second) {
      reject("{}: the key '{}' is given twice. Keep one.", place_of(next_path()), name);
    }
    return true;
  }

  bool parse_error(std::size_t /*position*/, const std::string& token,
                   const nlohmann::json::exception& error) override {
    std::string_view what = error.what();
    const std::size_t dash = what.find(" - ");
    what.remove_prefix(dash == std::string_view::npos ? what.find(']') + 2 : dash + 3);
    std::string_view hint =
        "Check the commas, quotes and brackets on this line and the one before.";
    if (what.starts_with("unexpected '}'") || what.starts_with("unexpected ']'")) {
      hint = "Look for a comma after the last item, or a bracket that does not match.";
    } else if (token.ends_with('\xE2')) {
      hint = "Use straight quotes (\"), not curly ones.";
    }
    reject("{}, line {}: JSON syntax error: {}. {}", file_, position_.line,
           what.substr(0, what.find("; last read")), hint);
  }

  Node root;

 private:
  struct Open {
    Node node;
    std::string path;
    std::set<std::string> keys{};
  };

  [[nodiscard]] std::string next_path() const {
    if (open_.empty()) return "";
    const Open& parent = open_.back();
    if (parent.node.type == Type::list)
      return fmt::format("{}[{}]", parent.path, parent.node.items.size());
    return parent.path.empty() ? shortened(key_) : parent.path + "." + shortened(key_);
  }

  [[nodiscard]] std::string place_of(const std::string& path) const {
    return fmt::format("{}, line {}{}{}", file_, position_.line, path.empty() ? "" : ", ", path);
  }

  bool add(Node node) {
    const std::string path = next_path();
    node.place = place_of(path);
    if (!open_.empty() && open_.back().node.type == Type::object) node.key = key_;
    const bool is_container = node.type == Type::list || node.type == Type::object;
    open_.push_back({std::move(node), path});
    if (open_.size() > most_nesting) {
      reject("{}, line {}: nested more than {} deep. No config needs that; check the brackets.",
             file_, position_.line, most_nesting);
    }
    return is_container || close();
  }

  bool close() {
    Node node = std::move(open_.back().node);
    open_.pop_back();
    (open_.empty() ? root : open_.back().node.items.emplace_back()) = std::move(node);
    return true;
  }

  const std::string& file_;
  const Position& position_;
  std::vector<Open> open_;
  std::string key_;
};

std::string json_string(const std::string& text) { return nlohmann::json(text).dump(); }

}  // namespace

const Node* Node::find(std::string_view name) const {
  for (const Node& member : as_object()) {
    if (member.key == name && member.type != Type::null) return &member;
  }
  return nullptr;
}

Node& Node::set(const std::string& name, Node value) {
  value.key = name;
  for (Node& member : items) {
    if (member.key == name) return member = std::move(value);
  }
  return items.emplace_back(std::move(value));
}

void Node::erase(std::string_view name) {
  std::erase_if(items, [&](const Node& member) { return member.key == name; });
}

std::string Node::dump() const {
  Names parts;
  for (const Node& item : items) {
    parts.push_back((type == Type::object ? json_string(item.key) + ": " : "") + item.dump());
  }
  switch (type) {
    case Type::boolean:
      return number != 0 ? "true" : "false";
    case Type::number:
      return exact_text(number);
    case Type::text:
      return json_string(text);
    case Type::list:
      return "[" + join(parts) + "]";
    case Type::object:
      return "{" + join(parts) + "}";
    case Type::null:
      break;
  }
  return "null";
}

void Node::mismatch(std::string_view expected) const {
  const bool quoted_number = type == Type::text && parse_number(text);
  reject("{}: {} is not {}.{}", place, shortened(dump()), expected,
         quoted_number ? " Remove the quotes." : "");
}

std::string Node::as_name() const {
  if (type == Type::number) return exact_text(number);
  if (type != Type::text || text.empty()) mismatch("a name; write some text in double quotes");
  return text;
}

double Node::as_number() const {
  if (type != Type::number) mismatch("a number");
  return number;
}

const std::vector<Node>& Node::as_list() const {
  if (type != Type::list) mismatch("a list; write it in [ ]");
  return items;
}

std::span<const Node> Node::as_values() const {
  if (type == Type::text || type == Type::number) return {this, 1};
  return as_list();
}

const std::vector<Node>& Node::as_object() const {
  if (type != Type::object) mismatch("an object; write it in { }");
  return items;
}

Node parse_json(std::string_view text, const std::string& file) {
  Position position;
  Builder builder(file, position);
  nlohmann::json::sax_parse(CountingIterator(text.data(), position),
                            CountingIterator(text.data() + text.size(), position), &builder,
                            nlohmann::json::input_format_t::json, true, true);
  return std::move(builder.root);
}

}  // namespace covlab::json
