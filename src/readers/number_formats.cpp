#include "readers/number_formats.hpp"

#include <array>
#include <limits>

#include "base/text.hpp"

namespace covlab {
namespace {

std::size_t digits_at(std::string_view text) {
  return std::min(text.find_first_not_of("0123456789"), text.size());
}

std::size_t separator_at(std::string_view text, char decimal) {
  // The last three are the no-break space, its narrow form and the typographic apostrophe.
  const std::array<std::string_view, 6> separators{
      decimal == '.' ? "," : ".", " ", "'", "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x99"};
  for (const std::string_view separator : separators) {
    if (text.starts_with(separator)) return separator.size();
  }
  return 0;
}

}  // namespace

std::optional<double> number_with(char decimal, std::string_view text) {
  if (decimal == '.' || text.find('.') == std::string_view::npos) {
    if (const auto plain = parse_number(text)) return plain;
  }
  std::string plain;
  for (const std::string_view sign : {"-", "+", "\xE2\x88\x92"}) {
    if (!text.starts_with(sign)) continue;
    plain.push_back(sign == "+" ? '+' : '-');
    text.remove_prefix(sign.size());
    break;
  }
  const std::size_t first = digits_at(text);
  const bool may_group = first >= 1 && first <= 3 && text[0] != '0';
  plain += text.substr(0, first);
  text.remove_prefix(first);
  while (const std::size_t length = separator_at(text, decimal)) {
    if (!may_group || digits_at(text.substr(length)) != 3) return {};
    plain += text.substr(length, 3);
    text.remove_prefix(length + 3);
  }
  if (text.starts_with(decimal)) {
    plain += '.';
    text.remove_prefix(1);
  }
  return parse_number(plain.append(text));
}

std::optional<double> infinity_in(std::string_view text) {
  const double sign = text.starts_with('-') ? -1 : 1;
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  if (text.size() != 3 && text.size() != 8) return {};
  const std::string word = lower_case(text);
  if (word != "inf" && word != "infinity") return {};
  return sign * std::numeric_limits<double>::infinity();
}

}  // namespace covlab
