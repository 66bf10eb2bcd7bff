// Normal orthant probabilities by Plackett's identity, for many points at a time. The error is
// absolute; quadrature.hpp adds relative accuracy.
#pragma once

#include <array>
#include <cstddef>

namespace covlab::normal {

inline constexpr int most_quadrature_dimensions = 6;

struct SmallCorrelation {
  int size = 0;
  std::array<std::array<double, most_quadrature_dimensions>, most_quadrature_dimensions> r;
};

/// Point k asks for P(sign[i][k] Xᵢ < sign[i][k] limit[i][k] for all i). The signs are ±1, so
/// points with different open sides share every quadrature constant.
struct Orthants {
  static constexpr std::size_t capacity = 512;
  using Row = std::array<double, capacity>;
  static constexpr int most = most_quadrature_dimensions;

  std::size_t count = 0;
  // Entries past `count` are computed too, up to a whole vector, and must be finite.
  alignas(64) std::array<Row, most> limit{};
  std::array<Row, most> sign{};
  /// Where the points do not share a matrix; in the order of `d_correlation`.
  std::array<Row, most*(most - 1) / 2> correlation{};
  Row probability{};
  std::array<Row, most> d_limit{};
  std::array<Row, most*(most - 1) / 2> d_correlation{};  ///< pairs (0,1), (0,2), (1,2), ...
};

/// The absolute errors are for up to four dimensions; small_correlation.hpp has the rest.
enum class Precision {
  rough,   ///< about 1e-5, in single precision where the points share a matrix
  coarse,  ///< 1e-9
  medium,  ///< 1e-12
  fine     ///< 1e-14
};

void integrate_orthants(const SmallCorrelation& correlation, Precision precision, Orthants& points);
/// The same in `size` dimensions, with each point's own correlations.
void integrate_orthants(int size, Precision precision, Orthants& points);

/// How many costly functions this thread's integrals have needed, by precision. The benchmarks
/// time these alone, as a floor for the cost of a likelihood.
struct KernelCounts {
  std::array<std::size_t, 2> exponentials{}, cdfs{};
};
KernelCounts& kernel_counts();

/// The instruction set that the vector code runs on, such as "AVX2".
const char* instruction_set();

}  // namespace covlab::normal
