#include "normal/quadrature.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/columns.hpp"
#include "normal/corners.hpp"
#include "normal/sequential.hpp"

namespace covlab::normal {
namespace {

/// Adds the corners' probabilities and derivatives to their rows of `out`.
void add_corners(const Rectangles& rectangles, Precision precision, std::span<const Corner> corners,
                 LogProbabilities& out) {
  const auto& [points, at_upper] = integrate_corners(rectangles, precision, corners);
  const auto count = std::ssize(corners);
  const int first = corners.front().row;
  // Most batches hold the nearest corners of consecutive rows, since those are listed first.
  const bool in_a_run = corners.back().far == 0 && corners.back().row == first + count - 1;
  Orthants::Row signs;
  for (Index k = 0; k < count; ++k) signs[k] = corners[k].sign();
  const auto add = [&](const Orthants::Row& terms, double* column) {
    if (in_a_run) {
      const double one = 1;
      add_combination(terms.data(), count, 1, &one, column + first);
      return;
    }
    for (Index k = 0; k < count; ++k) column[corners[k].row] += signs[k] * terms[k];
  };
  add(points.probability, out.value.data());
  for (Index pair = 0; pair < out.d_correlation.cols(); ++pair)
    add(points.d_correlation[pair], out.d_correlation.col(pair).data());
  for (int i = 0; i < rectangles.dimensions(); ++i) {
    const std::array sides{out.d_lower.col(i).data(), out.d_upper.col(i).data()};
    for (Index k = 0; k < count; ++k)
      sides[at_upper[i][k] ? 1 : 0][corners[k].row] += signs[k] * points.d_limit[i][k];
  }
}

/// Fills `rows` of `out` with probabilities, not yet logs, and leaves in `rows` those that are too
/// small for this precision.
void integrate_rows(const Rectangles& rectangles, Precision precision, std::vector<int>& rows,
                    LogProbabilities& out) {
  static thread_local std::vector<Corner> storage;
  storage.clear();
  list_corners(rectangles, rows, storage);
  // Equal batches, in whole vectors, spread the cost of the quadrature's constants best.
  const std::size_t batches = (storage.size() + Orthants::capacity - 1) / Orthants::capacity;
  for (std::span<const Corner> left(storage); !left.empty();) {
    const std::size_t count = std::min(left.size(), ((storage.size() - 1) / batches / 8 + 1) * 8);
    add_corners(rectangles, precision, left.first(count), out);
    left = left.subspan(count);
  }
  std::erase_if(rows, [&](int row) { return out.value[row] >= least_probability(precision); });
  for (const int row : rows) {
    out.value[row] = 0;
    for (Matrix* part : {&out.d_lower, &out.d_upper, &out.d_correlation}) {
      for (Index k = 0; k < part->cols(); ++k) (*part)(row, k) = 0;
    }
  }
}

}  // namespace

void integrate_by_quadrature(const Rectangles& rectangles, LogProbabilities& out, Precision first) {
  out.reset(rectangles);
  std::vector<int> rows(rectangles.count());
  std::iota(rows.begin(), rows.end(), 0);
  if (first == Precision::coarse && rectangles.dimensions() > 1) {
    integrate_rows(rectangles, Precision::coarse, rows, out);
  }
  integrate_rows(rectangles, Precision::fine, rows, out);

  for (const int row : rows) out.value[row] = 1;
  const Vector inverse = out.value.cwiseInverse();
  for (Matrix* part : {&out.d_lower, &out.d_upper, &out.d_correlation})
    scale_rows(part->data(), part->rows(), part->cols(), inverse.data());
  take_logs(out.value.data(), out.value.size());
  for (const int row : rows) integrate_in_logs(rectangles, row, out);
}

}  // namespace covlab::normal
