// Numbers to text and back, and the pieces that messages are made of. Nothing here uses the locale.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "covlab/error.hpp"

namespace covlab {

using Names = std::vector<std::string>;

/// Throws InputError with a formatted message.
template <typename... Arguments>
[[noreturn]] void reject(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  throw InputError(fmt::format(format, std::forward<Arguments>(arguments)...));
}

/// The position of `item` in `items`, or -1.
template <typename Range, typename Item>
int index_of(const Range& items, const Item& item) {
  const auto found = std::find(items.begin(), items.end(), item);
  return found == items.end() ? -1 : static_cast<int>(found - items.begin());
}

template <typename Range, typename Item>
bool contains(const Range& items, const Item& item) {
  return index_of(items, item) >= 0;
}

/// The map's value for `key`, or else `otherwise`.
template <typename Map>
typename Map::mapped_type at_or(const Map& map, const typename Map::key_type& key,
                                const typename Map::mapped_type& otherwise = {}) {
  const auto found = map.find(key);
  return found == map.end() ? otherwise : found->second;
}

template <typename Item>
void add_once(std::vector<Item>& items, const Item& item) {
  if (!contains(items, item)) items.push_back(item);
}

/// `first`, then `second`.
template <typename Item>
std::vector<Item> joined(std::vector<Item> first, const std::vector<Item>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// 0, 1, ..., count - 1.
template <typename Integer>
std::vector<Integer> first_integers(Integer count) {
  std::vector<Integer> all(count);
  for (Integer k = 0; k < count; ++k) all[k] = k;
  return all;
}

inline std::vector<int> integers_except(std::ptrdiff_t count, const std::vector<int>& excluded) {
  std::vector<int> rest = first_integers(static_cast<int>(count));
  std::erase_if(rest, [&](int k) { return contains(excluded, k); });
  return rest;
}

/// The `name` of each item.
template <typename Range>
Names names_of(const Range& items) {
  Names names;
  for (const auto& item : items) names.push_back(item.name);
  return names;
}

/// The shortest text that reads back as the same double; empty for NaN.
std::string exact_text(double value);
/// `value` with so many decimals, in scientific notation when huge; empty for NaN.
std::string rounded_text(double value, int decimals);
/// A finite number that takes up the whole of `text`.
std::optional<double> parse_number(std::string_view text);

std::string_view trim(std::string_view text);
/// Of ASCII letters; base/unicode.hpp has the rest.
std::string lower_case(std::string_view text);
std::string join(const Names& parts, std::string_view separator = ", ");
/// The first few names, and how many more there are.
std::string join_some(const Names& parts, std::size_t most = 8);
/// "1 row", "2 rows".
std::string counted(std::size_t count, std::string_view noun);
/// `text` cut to a length that suits a message.
std::string shortened(std::string_view text, std::size_t most = 60);
/// "Did you mean ...?", where `name` looks like a slip for a known one.
std::optional<std::string> near_miss(std::string_view name, const Names& known);
/// A sentence that offers the known name nearest to `name`.
std::string suggestion(std::string_view name, const Names& known);
/// `word` as one argument of a POSIX shell command.
std::string shell_word(std::string_view word);
std::string shell_line(const Names& words);

}  // namespace covlab
