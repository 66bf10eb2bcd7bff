#include "base/text.hpp"

#include <fmt/ranges.h>

#include <cctype>
#include <charconv>
#include <cmath>
#include <numeric>

namespace covlab {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

constexpr std::size_t longest_compared = 200;

/// The first of the nearest, with its distance. `known` is not empty.
std::pair<std::size_t, std::string> nearest_name(std::string_view name, const Names& known) {
  const std::string wanted = lower_case(shortened(name, longest_compared));
  std::pair<std::size_t, std::string> nearest{std::string::npos, ""};
  for (const std::string& candidate : known) {
    const std::size_t distance =
        edit_distance(wanted, lower_case(shortened(candidate, longest_compared)));
    if (distance < nearest.first) nearest = {distance, candidate};
  }
  return nearest;
}

}  // namespace

std::string exact_text(double value) {
  if (std::isnan(value)) return "";
  if (std::abs(value) < 1e9 && value == static_cast<int>(value))
    return std::to_string(static_cast<int>(value));
  return fmt::format("{}", value);
}

std::string rounded_text(double value, int decimals) {
  if (std::isnan(value)) return "";
  if (std::abs(value) >= 1e9) return fmt::format("{:.2e}", value);
  std::string text = fmt::format("{:.{}f}", value, decimals);
  if (text.find_first_not_of("-0.") == std::string::npos && text[0] == '-') text.erase(0, 1);
  return text;
}

std::optional<double> parse_number(std::string_view text) {
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) return {};
  return value;
}

std::string_view trim(std::string_view text) {
  const auto is_space = [](char letter) {
    return letter == ' ' || (letter >= '\t' && letter <= '\r');
  };
  for (std::size_t before = 0; text.size() != before;) {
    while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
    while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
    before = text.size();
    // The no-break space, and the byte-order mark that joining two files leaves inside.
    for (const std::string_view blank :
         {std::string_view("\xC2\xA0"), std::string_view("\xEF\xBB\xBF")}) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::string join(const Names& parts, std::string_view separator) {
  return fmt::format("{}", fmt::join(parts, separator));
}

std::string join_some(const Names& parts, std::size_t most) {
  if (parts.size() <= most) return join(parts);
  const Names first(parts.begin(), parts.begin() + static_cast<std::ptrdiff_t>(most));
  return fmt::format("{} and {} more", join(first), parts.size() - most);
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string shortened(std::string_view text, std::size_t most) {
  if (text.size() <= most) return std::string(text);
  while (most > 0 && (static_cast<unsigned char>(text[most]) & 0xC0U) == 0x80U) --most;
  return std::string(text.substr(0, most)) + "...";
}

std::optional<std::string> near_miss(std::string_view name, const Names& known) {
  if (known.empty()) return {};
  const auto [distance, nearest] = nearest_name(name, known);
  if (distance > std::max<std::size_t>(1, shortened(name, longest_compared).size() / 3)) return {};
  return fmt::format("Did you mean '{}'?", nearest);
}

std::string suggestion(std::string_view name, const Names& known) {
  if (known.empty()) return "There are none here.";
  if (auto question = near_miss(name, known)) return std::move(*question);
  return fmt::format("The nearest is '{}'; known here: {}.", nearest_name(name, known).second,
                     join_some(known, 16));
}

std::string shell_line(const Names& words) {
  Names quoted;
  for (const std::string& word : words) quoted.push_back(shell_word(word));
  return join(quoted, " ");
}

std::string shell_word(std::string_view word) {
  const auto plain = [](unsigned char letter) {
    return (letter < 128 && std::isalnum(letter) != 0) ||
           contains(std::string_view("_-./"), letter);
  };
  if (!word.empty() && std::all_of(word.begin(), word.end(), plain)) return std::string(word);
  std::string quoted = "'";
  for (const char letter : word) quoted += letter == '\'' ? "'\\''" : std::string(1, letter);
  return quoted + "'";
}

}  // namespace covlab
