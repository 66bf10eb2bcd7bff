#include "json/section.hpp"

#include "formula/panel_term.hpp"

#include <bit>
#include <cmath>
#include <set>

namespace covlab::json {
namespace {

std::string describe(const Range& range, std::string_view kind) {
  if (std::isinf(range.high)) {
    return fmt::format("{} {} {}", kind, range.open ? "above" : "of at least", range.low);
  }
  return fmt::format("{} {} {} {} {}", kind, range.open ? "between" : "from", range.low,
                     range.open ? "and" : "to", range.high);
}

/// `waiting` are the members whose values wait for this one's.
double value_of(const Node& member, const Node& object, const Values& constants, Values& known,
                Names waiting) {
  if (member.type != Node::Type::text) return member.as_number();
  if (known.contains(member.key)) return known.at(member.key);
  if (contains(waiting, member.key)) {
    reject("{}: the values form a cycle: {} needs {}. Give one of them as a number.", member.place,
           join(waiting, " needs "), member.key);
  }
  waiting.push_back(member.key);
  const Expression expression = expression_of(member, constants);
  Values inputs;
  for (const std::string& name : expression.names()) {
    const auto other = std::find_if(object.items.begin(), object.items.end(), [&](const Node& one) {
      return parameter_key(one.key) == parameter_key(name);
    });
    if (other == object.items.end()) {
      Names candidates = keys_of(object);
      for (const auto& constant : constants) candidates.push_back(constant.first);
      reject("{}: '{}' is neither a constant nor another value here. {}", member.place, name,
             suggestion(name, candidates));
    }
    inputs[name] = value_of(*other, object, constants, known, waiting);
  }
  const double value = expression.evaluate(Table(1, member.place), inputs)[0];
  if (!std::isfinite(value)) member.mismatch("an expression with a finite value");
  return known[member.key] = value;
}

}  // namespace

Expression expression_of(const Node& node, const Values& constants, bool allows_mean) {
  Expression expression = Expression::parse(node.type == Node::Type::text ? node.text : node.dump(),
                                            node.place, allows_mean);
  const auto is_constant = [&](const std::string& name) { return constants.contains(name); };
  if (constants.empty() || std::ranges::none_of(plain_columns(expression.names()), is_constant))
    return expression;
  return with_names_replaced({expression, node.place}, [&](const std::string& name) {
    return is_constant(name) ? Expression(constants.at(name)) : Expression::name(name);
  });
}

Assignments resolved(const Node& object, const Values& constants) {
  Assignments list;
  Values known;
  for (const Node& member : object.as_object())
    list.push_back({member.key, value_of(member, object, constants, known, {}), member.place});
  return list;
}

Names keys_of(const Node& object) {
  Names keys;
  for (const Node& member : object.as_object()) keys.push_back(member.key);
  return keys;
}

void require_choice(const Node& object, const std::string& key, const Names& choices) {
  Settings ignored;
  if (object.find(key) != nullptr)
    (void)Section(object, keys_of(object), ignored).choice(key, choices);
}

void Range::check(const Node& node) const {
  if (!holds(node.as_number())) node.mismatch(describe(*this, "a number"));
}

Section::Section(const Node& node, const Names& keys, Settings& settings, std::string prefix,
                 Values constants)
    : node_(&node),
      settings_(&settings),
      prefix_(std::move(prefix)),
      constants_(std::move(constants)) {
  // The user's own keys may be thousands, and are then listed in the object's order.
  for (std::size_t k = 0; k < node.as_object().size(); ++k) {
    const Node& member = node.items[k];
    if ((k < keys.size() && keys[k] == member.key) || contains(keys, member.key)) continue;
    reject("{}: unknown key '{}'. {}", member.place, shortened(member.key),
           suggestion(member.key, keys));
  }
  if (!has("constants") || at("constants").type != Node::Type::object) return;
  for (const Assignment& constant : resolved(at("constants"), {}))
    constants_[constant.name] = constant.value;
}

Node Section::as_number(const Node& node) const {
  if (node.type != Node::Type::text || constants_.empty() || parse_number(node.text)) return node;
  const auto value = expression_of(node, constants_).constant();
  if (!value || !std::isfinite(*value))
    node.mismatch("a number, or an expression of the constants");
  return {.type = Node::Type::number, .number = *value, .key = node.key, .place = node.place};
}

Formula Section::as_formula(const Node& node, bool allows_mean) const {
  if (node.type != Node::Type::text && node.type != Node::Type::number)
    node.mismatch("a formula in double quotes");
  return {expression_of(node, constants_, allows_mean), node.place};
}

void Section::forbid(const Names& keys, std::string_view why) const {
  for (const std::string& key : keys) {
    if (has(key)) reject("{}: '{}' {}. Remove it.", at(key).place, key, why);
  }
}

void Section::only(const Names& keys, std::string_view what) const {
  for (const Node& member : node_->items) {
    if (contains(keys, member.key) || !has(member.key)) continue;
    reject("{}: '{}' does not apply to {}, whose keys are {}. Remove it.", member.place, member.key,
           what, join(keys));
  }
}

const Node& Section::at(const std::string& key) const {
  if (!has(key)) reject("{}: the key '{}' is missing. Add it.", place(), key);
  return *node_->find(key);
}

void Section::record(const std::string& key, const std::string& value) const {
  (*settings_)[prefix_ + key] = value;
}

double Section::number(const std::string& key, Range range, std::optional<double> fallback) const {
  if (fallback && !has(key)) return *fallback;
  const Node node = as_number(at(key));
  range.check(node);
  if (node.number != fallback) record(key, exact_text(node.number));
  return node.number;
}

std::int64_t Section::integer(const std::string& key, Range range,
                              std::optional<double> fallback) const {
  if (has(key)) {
    const double value = as_number(at(key)).as_number();
    if (value != std::floor(value) || !range.holds(value))
      at(key).mismatch(describe(range, "a whole number"));
  }
  return static_cast<std::int64_t>(number(key, range, fallback));
}

int Section::power_of_two(const std::string& key, int fallback) const {
  const auto value = static_cast<unsigned>(integer(key, {8, 1 << 20}, fallback));
  if (!std::has_single_bit(value)) at(key).mismatch("a power of two, such as 512 or 1024");
  return static_cast<int>(value);
}

std::string Section::name(const std::string& key,
                          const std::optional<std::string>& fallback) const {
  if (fallback && !has(key)) return *fallback;
  std::string value = at(key).as_name();
  if (value != fallback) record(key, value);
  return value;
}

int Section::choice(const std::string& key, const Names& choices,
                    std::optional<int> fallback) const {
  const std::string value = name(key, fallback ? std::optional(choices[*fallback]) : std::nullopt);
  if (!contains(choices, value)) {
    reject("{}: '{}' is not one of {}. {}", at(key).place, shortened(value), join(choices),
           near_miss(value, choices).value_or("Choose one of those."));
  }
  return index_of(choices, value);
}

Formula Section::formula(const std::string& key, std::optional<double> fallback) const {
  if (fallback && !has(key)) return {Expression(*fallback), place()};
  Formula stated = as_formula(at(key));
  if (!fallback || stated.expression.constant() != fallback)
    record(key, stated.expression.canonical());
  return stated;
}

std::optional<Formula> Section::optional_formula(const std::string& key) const {
  return has(key) ? std::optional(formula(key)) : std::nullopt;
}

bool Section::flag(const std::string& key) const {
  if (!has(key)) return false;
  if (at(key).type != Node::Type::boolean) at(key).mismatch("true or false");
  if (at(key).number != 0) record(key, "true");
  return at(key).number != 0;
}

Names Section::names(const std::string& key) const {
  Names list;
  if (!has(key)) return list;
  std::set<std::string> seen;
  for (const Node& item : at(key).as_values()) {
    list.push_back(item.as_name());
    if (!seen.insert(list.back()).second)
      reject("{}: '{}' is listed twice. Keep one.", item.place, list.back());
    record(fmt::format("{}[{}]", key, list.size() - 1), list.back());
  }
  return list;
}

std::vector<double> Section::numbers(const std::string& key, Range range) const {
  std::vector<double> list;
  if (!has(key)) return list;
  Node values{Node::Type::list};
  for (const Node& item : at(key).as_values()) {
    range.check(values.items.emplace_back(as_number(item)));
    list.push_back(values.items.back().number);
  }
  record(key, values.dump());
  return list;
}

Assignments Section::assignments(const std::string& key) const {
  if (!has(key)) return {};
  Assignments list = resolved(at(key), constants_);
  std::set<std::string> seen;
  for (const auto& [name, value, place] : list) {
    if (!seen.insert(parameter_key(name)).second)
      reject("{}: '{}' is given twice, in two spellings. Keep one.", place, name);
    record(fmt::format("{}.{}", key, parameter_key(name)), exact_text(value));
  }
  return list;
}

Options Section::options(const std::string& key) const {
  Options result;
  if (!has(key)) return result;
  for (const Node& member : at(key).as_object()) {
    if (member.type == Node::Type::text) {
      result.texts[member.key] = member.text;
    } else if (member.type == Node::Type::number || member.type == Node::Type::boolean) {
      result.numbers[member.key] = member.number;
      if (member.type == Node::Type::boolean) result.texts[member.key] = member.dump();
    } else {
      member.mismatch("a number or a text");
    }
    record(fmt::format("{}.{}", key, parameter_key(member.key)),
           member.type == Node::Type::text ? member.dump() : exact_text(member.number));
  }
  return result;
}

Section Section::section(const std::string& key, const Names& keys) const {
  static const Node empty{Node::Type::object};
  return {has(key) ? at(key) : empty, keys, *settings_, prefix_ + key + ".", constants_};
}

std::vector<Section> Section::sections(const std::string& key, const Names& keys) const {
  std::vector<Section> list;
  if (!has(key)) return list;
  for (const Node& item : at(key).as_list()) {
    list.emplace_back(item, keys, *settings_, fmt::format("{}{}[{}].", prefix_, key, list.size()),
                      constants_);
  }
  return list;
}

std::pair<Section, Names> own_keys(const Section& parent, const std::string& key) {
  const Names names = parent.has(key) ? keys_of(parent.at(key)) : Names();
  return {parent.section(key, names), names};
}

}  // namespace covlab::json
