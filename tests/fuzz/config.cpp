// Any bytes give a config or an InputError. No data file is read and no program is run.
#include "config/config.hpp"

#include <cstdint>

#include "base/encoding.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) try {
  (void)covlab::config::parse_config(covlab::to_utf8({data, data + size}, "input"), "input.json",
                                     false);
  return 0;
} catch (const covlab::InputError&) {
  return 0;
}
