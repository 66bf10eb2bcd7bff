// A frame is a message and a table whose cells lose nothing on the way: what covlab and its workers
// send each other, and how the R and Python packages hand over their data. docs/extending.md has
// the form.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "readers/reader.hpp"

namespace covlab {

using Json = nlohmann::ordered_json;

inline constexpr int frame_version = 1;

/// Never throws on text that is not UTF-8. A negative `indent` gives one line.
std::string dump(const Json& json, int indent = -1);

/// `message` is an object, which gains the table's "rows" and "columns". A text column's levels are
/// in the order that a model would give them, so that both take the same base. For a simulated one
/// among `outcomes` that is their own order.
std::string to_frame(Json message, const Table& table, const Names& outcomes = {});

bool is_frame(std::string_view bytes);

// These throw InputError, which begins with `source`.

/// How long the frame is that begins with these bytes, as far as they show.
std::size_t frame_length(std::string_view bytes, const std::string& source);
Json message_in(std::string_view frame, const std::string& source);
Table table_in(std::string_view frame, const std::string& source, const ReadOptions& options = {});

}  // namespace covlab
