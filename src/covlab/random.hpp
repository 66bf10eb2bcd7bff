#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <string_view>

#pragma GCC visibility push(default)
namespace covlab {

/// A stream of random numbers that depends on its key alone (Philox 4x64-10, Salmon et al. 2011).
/// It is a uniform random bit generator, so Boost.Random and <random> distributions accept it.
class Random {
 public:
  using result_type = std::uint64_t;

  explicit Random(std::string_view key);

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return std::numeric_limits<result_type>::max(); }
  result_type operator()();

  /// Uniform on [0, 1).
  double uniform();
  /// Standard normal.
  double normal();

 private:
  std::array<std::uint64_t, 2> key_{};
  std::array<std::uint64_t, 4> block_{};
  std::uint64_t drawn_ = 0;
};

}  // namespace covlab
#pragma GCC visibility pop
