// A fit as another program tells it, in whatever way its JSON library writes one.
#pragma once

#include "readers/frame.hpp"

namespace covlab {

struct Fit;

/// The note of a fit whose numbers look rounded, and what to say of it.
inline const std::string rounded_note = "rounded";
inline constexpr std::string_view rounded_warning =
    "its numbers look rounded to four decimals, so a small one becomes 0. With jsonlite, call "
    "toJSON(..., digits = NA)";

/// The note in which a program says what it had to assume. A run warns of each text once.
inline const std::string assumed_note = "assumed";

// Both throw std::runtime_error, saying what is wrong.

/// The last object in a program's output that could be a fit.
Json reply_in(std::string_view output);
Fit fit_from_reply(const Json& reply);

}  // namespace covlab
