// Numbers as they are written in different countries.
#pragma once

#include <optional>
#include <string_view>

namespace covlab {

/// The value of `text` when `decimal` ('.' or ',') is the decimal mark. The other of the two, a
/// space or an apostrophe may separate thousands, if it stands at every third digit.
std::optional<double> number_with(char decimal, std::string_view text);

/// Inf or Infinity, in any letter case and with either sign.
std::optional<double> infinity_in(std::string_view text);

}  // namespace covlab
