#include "base/unicode.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>

#include "base/text.hpp"

namespace covlab {
namespace {

// The soft hyphen, the zero-width space, the two direction marks, the word joiner and the
// byte-order mark. The zero-width joiners are letters' business in some scripts, and stay.
constexpr std::array<utf8proc_int32_t, 6> invisible{0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF};

bool is_plain(std::string_view text) {
  return std::all_of(text.begin(), text.end(),
                     [](char letter) { return letter >= ' ' && letter <= '~'; });
}

const utf8proc_uint8_t* bytes_of(std::string_view text) {
  return reinterpret_cast<const utf8proc_uint8_t*>(text.data());
}

/// Each character replaced by what `change` makes of it, or left out for -1.
template <typename Change>
std::string mapped(std::string_view text, Change change) {
  std::string result;
  while (!text.empty()) {
    utf8proc_int32_t letter = 0;
    const utf8proc_ssize_t length = utf8proc_iterate(bytes_of(text), std::ssize(text), &letter);
    if (length < 0) {
      result += text[0];
    } else if (const utf8proc_int32_t changed = change(letter); changed >= 0) {
      std::array<utf8proc_uint8_t, 4> encoded{};
      result.append(encoded.begin(),
                    encoded.begin() + utf8proc_encode_char(changed, encoded.data()));
    }
    text.remove_prefix(std::max<utf8proc_ssize_t>(length, 1));
  }
  return result;
}

}  // namespace

std::string normalised(std::string_view text) {
  if (is_plain(text)) return std::string(text);
  bool after_return = false;
  std::string plain = mapped(text, [&](utf8proc_int32_t letter) -> utf8proc_int32_t {
    const bool repeats_line_end = after_return && (letter == '\n' || letter == '\r');
    after_return = letter == '\r';
    if (repeats_line_end || contains(invisible, letter)) return -1;
    if (letter == '\r') return '\n';
    return utf8proc_category(letter) == UTF8PROC_CATEGORY_ZS ? ' ' : letter;
  });
  utf8proc_uint8_t* composed = nullptr;
  const utf8proc_ssize_t length =
      utf8proc_map(bytes_of(plain), std::ssize(plain), &composed, UTF8PROC_COMPOSE);
  const std::unique_ptr<void, void (*)(void*)> owner(composed, std::free);
  if (length >= 0) plain.assign(composed, composed + length);
  return std::string(trim(plain));
}

std::string folded(std::string_view text) {
  if (is_plain(text)) return lower_case(text);
  // Through the capitals, so that a letter with two small forms, as σ and ς, gets one.
  return mapped(normalised(text),
                [](utf8proc_int32_t letter) { return utf8proc_tolower(utf8proc_toupper(letter)); });
}

std::u32string code_points(std::string_view text) {
  std::u32string codes;
  (void)mapped(text, [&](utf8proc_int32_t letter) {
    codes.push_back(letter);
    return -1;
  });
  return codes;
}

std::u32string decomposed(char32_t code) {
  std::array<utf8proc_int32_t, 8> parts{};
  const utf8proc_ssize_t count = utf8proc_decompose_char(
      static_cast<utf8proc_int32_t>(code), parts.data(), parts.size(), UTF8PROC_DECOMPOSE, nullptr);
  return {parts.begin(), parts.begin() + std::clamp<utf8proc_ssize_t>(count, 0, parts.size())};
}

bool has_currency_sign(std::string_view text) {
  bool found = false;
  (void)mapped(text, [&](utf8proc_int32_t letter) {
    found = found || utf8proc_category(letter) == UTF8PROC_CATEGORY_SC;
    return -1;
  });
  return found;
}

}  // namespace covlab
