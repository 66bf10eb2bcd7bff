#include "readers/formats.hpp"

namespace covlab {

std::optional<std::string> only_file_in(std::string_view bytes, const std::string& source) {
  if (is_zip(bytes)) return {};
  reject(
      "{} is packed with xz, bzip2 or zstd, and this covlab was built without libarchive, which "
      "reads those. Unpack it, or install that and build again.",
      source);
}

}  // namespace covlab
