#include "base/hash.hpp"

#include <fmt/format.h>
#include <xxhash.h>

namespace covlab {

std::array<std::uint64_t, 2> hash(std::string_view bytes) {
  const XXH128_hash_t value = XXH3_128bits(bytes.data(), bytes.size());
  return {value.high64, value.low64};
}

std::string fingerprint(std::string_view bytes) { return fmt::format("{:016x}", hash(bytes)[0]); }

}  // namespace covlab
