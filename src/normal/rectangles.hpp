#pragma once

#include "linalg/matrix.hpp"

namespace covlab::normal {

/// Events lower < X < upper, one for each row, for standard normal variables. An open side is
/// infinite.
struct Rectangles {
  Matrix correlation;  ///< that all rows share, unless they have `own_correlations`
  Matrix lower;
  Matrix upper;
  Matrix own_correlations{};  ///< a column for each pair, in the order of pair_index()
  /// For terms of a sum: each row's error need only be small beside this probability. May be empty.
  Vector references{};

  [[nodiscard]] bool share_a_matrix() const { return own_correlations.size() == 0; }
  [[nodiscard]] double correlation_in(Index row, int i, int j) const {
    if (i == j) return 1;
    return share_a_matrix() ? correlation(i, j) : own_correlations(row, pair_index(i, j));
  }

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
