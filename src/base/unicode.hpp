// Text that looks the same, made the same. Bytes that are not UTF-8 are left as they are.
#pragma once

#include <string>
#include <string_view>

namespace covlab {

/// In Unicode's composed form, with every kind of space a plain one, every line end a line feed,
/// and without invisible marks.
std::string normalised(std::string_view text);

/// The same in small letters, in any script.
std::string folded(std::string_view text);

/// Without the bytes that are not UTF-8.
std::u32string code_points(std::string_view text);
/// A letter and then its accents.
std::u32string decomposed(char32_t code);

/// Whether there is a currency sign in it.
bool has_currency_sign(std::string_view text);

}  // namespace covlab
