#include "json/section.hpp"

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

bool holds(const Range& range, double value) {
  return range.open ? value > range.low && value < range.high
                    : value >= range.low && value <= range.high;
}

}  // namespace

void Range::check(const Node& node) const {
  if (!holds(*this, node.as_number())) node.mismatch(describe(*this, "a number"));
}

Section::Section(const Node& node, const Names& keys, Settings& settings, std::string prefix)
    : node_(&node), settings_(&settings), prefix_(std::move(prefix)) {
  for (const Node& member : node.as_object()) {
    if (contains(keys, member.key)) continue;
    reject("{}: unknown key '{}'. {}", member.place, shortened(member.key),
           suggestion(member.key, keys));
  }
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
  range.check(at(key));
  if (at(key).number != fallback) record(key, exact_text(at(key).number));
  return at(key).number;
}

std::int64_t Section::integer(const std::string& key, Range range,
                              std::optional<double> fallback) const {
  if (has(key)) {
    const double value = at(key).as_number();
    if (value != std::floor(value) || !holds(range, value))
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
           suggestion(value, choices).starts_with("Did") ? suggestion(value, choices)
                                                         : "Choose one of those.");
  }
  return index_of(choices, value);
}

Formula Section::formula(const std::string& key, std::optional<double> fallback) const {
  if (fallback && !has(key)) return {Expression(*fallback), place()};
  const Node& node = at(key);
  if (node.type != Node::Type::text && node.type != Node::Type::number)
    node.mismatch("a formula in double quotes");
  const Expression expression =
      Expression::parse(node.type == Node::Type::text ? node.text : node.dump(), node.place);
  if (!fallback || expression.constant() != fallback) record(key, expression.canonical());
  return {expression, node.place};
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
  for (const Node& item : at(key).as_list()) {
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
  for (const Node& item : at(key).as_list()) {
    range.check(item);
    list.push_back(item.number);
  }
  record(key, at(key).dump());
  return list;
}

Assignments Section::assignments(const std::string& key) const {
  Assignments list;
  if (!has(key)) return list;
  std::set<std::string> seen;
  for (const Node& member : at(key).as_object()) {
    const std::string parameter = parameter_key(member.key);
    if (!seen.insert(parameter).second) {
      reject("{}: '{}' is given twice, in two spellings. Keep one.", member.place, member.key);
    }
    list.push_back({member.key, member.as_number(), member.place});
    record(fmt::format("{}.{}", key, parameter), exact_text(member.number));
  }
  return list;
}

Values Section::values(const std::string& key) const {
  Values result;
  for (const Assignment& assignment : assignments(key)) result[assignment.name] = assignment.value;
  return result;
}

Section Section::section(const std::string& key, const Names& keys) const {
  static const Node empty{Node::Type::object};
  return {has(key) ? at(key) : empty, keys, *settings_, prefix_ + key + "."};
}

std::vector<Section> Section::sections(const std::string& key, const Names& keys) const {
  std::vector<Section> list;
  if (!has(key)) return list;
  for (const Node& item : at(key).as_list()) {
    list.emplace_back(item, keys, *settings_, fmt::format("{}{}[{}].", prefix_, key, list.size()));
  }
  return list;
}

}  // namespace covlab::json
