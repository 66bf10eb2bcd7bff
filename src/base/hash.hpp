#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace covlab {

/// XXH3-128. Random streams and stored run folders depend on it, so it must never change.
std::array<std::uint64_t, 2> hash(std::string_view bytes);
/// The first 64 bits of hash() as 16 hexadecimal digits.
std::string fingerprint(std::string_view bytes);

}  // namespace covlab
