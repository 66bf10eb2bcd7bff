// From a file's bytes to UTF-8 text.
#pragma once

#include <functional>
#include <string>

namespace covlab {

/// A compressed file may not unpack to more than this.
inline constexpr std::size_t most_unpacked_bytes = std::size_t{1} << 30U;

using Receiver = std::function<void(std::string_view piece)>;
/// The pieces that `unpack` hands over. It is called twice, so that a file past the limit takes no
/// memory. Throws InputError.
std::string gathered(const std::function<void(const Receiver&)>& unpack, const std::string& source);

/// Unpacks gzip data, and returns anything else as it is. Throws InputError.
std::string unpacked(std::string bytes, const std::string& source);

/// Without an `encoding`, it is UTF-16 where a byte-order mark or the zero bytes say so, UTF-8
/// where that is valid, and Windows-1252 otherwise. Throws InputError.
std::string to_utf8(std::string bytes, const std::string& source, std::string encoding = "");

/// The length of the UTF-8 character that `text` begins with; 0 when it is malformed.
std::size_t character_length(std::string_view text);

}  // namespace covlab
