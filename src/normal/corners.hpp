// A rectangle is a signed sum of orthants. Each side opens towards its nearer tail, which keeps the
// terms small.
#pragma once

#include <span>

#include "normal/orthant.hpp"
#include "normal/rectangles.hpp"

namespace covlab::normal {

/// Below this probability a precision no longer gives six digits.
constexpr double least_probability(Precision precision) {
  return precision == Precision::fine ? 1e-8 : 1e-3;
}

struct Corner {
  int row;
  unsigned far;  ///< a bit for each side whose limit is the one deeper in the tail

  /// The sign of its term: -1 to the number of far sides.
  [[nodiscard]] double sign() const { return 1 - 2 * __builtin_parity(far); }
};

/// Appends the corners of `rows`.
void list_corners(const Rectangles& rectangles, const std::vector<int>& rows,
                  std::vector<Corner>& corners);

struct CornerBatch {
  Orthants points;
  std::array<std::array<bool, Orthants::capacity>, most_quadrature_dimensions> at_upper;
};

/// Integrates up to Orthants::capacity corners. The result lasts until this thread's next call.
const CornerBatch& integrate_corners(const Rectangles& rectangles, Precision precision,
                                     std::span<const Corner> corners);

SmallCorrelation correlation_of(const Rectangles& rectangles);

}  // namespace covlab::normal
