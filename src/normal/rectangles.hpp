#pragma once

#include "base/matrix.hpp"

namespace covlab::normal {

/// Events lower < X < upper, one for each row, for standard normal variables with one correlation
/// matrix. An open side is infinite.
struct Rectangles {
  Matrix correlation;
  Matrix lower;
  Matrix upper;

  [[nodiscard]] Index count() const { return lower.rows(); }
  [[nodiscard]] int dimensions() const { return static_cast<int>(lower.cols()); }
};

/// log P for each rectangle, and its derivatives.
struct LogProbabilities {
  Vector value;
  Matrix d_lower;
  Matrix d_upper;
  Matrix d_correlation;  ///< a column for each pair, in the order of pair_index()

  void reset(const Rectangles& rectangles) {
    value.setZero(rectangles.count());
    d_lower.setZero(rectangles.count(), rectangles.dimensions());
    d_upper.setZero(rectangles.count(), rectangles.dimensions());
    d_correlation.setZero(rectangles.count(), pair_count(rectangles.dimensions()));
  }
};

}  // namespace covlab::normal
