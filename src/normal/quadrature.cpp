#include "normal/quadrature.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/columns.hpp"
#include "normal/corners.hpp"
#include "normal/sequential.hpp"
#include "normal/sequential_kernel.hpp"

namespace covlab::normal {
namespace {

/// Adds the corners' derivatives to their rows of `out`.
void add_derivatives(std::span<const Corner> corners, const Orthants& points,
                     LogProbabilities& out) {
  for (Index pair = 0; pair < out.d_correlation.cols(); ++pair)
    add_to_rows(corners, points.d_correlation[pair], out.d_correlation.col(pair).data());
  const Index run = leading_run(corners);
  const int first = corners.front().row;
  for (int i = 0; i < out.d_lower.cols(); ++i) {
    const std::array sides{out.d_lower.col(i).data(), out.d_upper.col(i).data()};
    const double* sign = points.sign[i].data();
    const double* terms = points.d_limit[i].data();
#pragma omp simd
    for (Index k = 0; k < run; ++k) {
      const double at_lower = (0.5 - 0.5 * sign[k]) * terms[k];
      sides[0][first + k] += at_lower;
      sides[1][first + k] += terms[k] - at_lower;
    }
    for (Index k = run; k < std::ssize(corners); ++k)
      sides[corners[k].is_upper(i, sign[k]) ? 1 : 0][corners[k].row] +=
          corners[k].sign() * terms[k];
  }
}

void clear_derivatives(const std::vector<int>& rows, LogProbabilities& out) {
  for (const int row : rows) {
    for (Matrix* part : {&out.d_lower, &out.d_upper, &out.d_correlation}) {
      for (Index k = 0; k < part->cols(); ++k) (*part)(row, k) = 0;
    }
  }
}

/// What is left of a probability far below its reference is only error, which may be negative.
void drop_negligible(const Vector& references, LogProbabilities& out) {
  constexpr double negligible = 1e-10;
  constexpr double next_to_nothing = 1e-30;
  std::vector<int> rows;
  for (int row = 0; row < references.size(); ++row) {
    if (out.value[row] > negligible * references[row] || references[row] == 0) continue;
    out.value[row] = next_to_nothing;
    rows.push_back(row);
  }
  clear_derivatives(rows, out);
}

}  // namespace

void integrate_by_quadrature(const Rectangles& rectangles, LogProbabilities& out, Precision first) {
  out.reset(rectangles);
  if (rectangles.dimensions() == 1) {
    return integrate_intervals({static_cast<std::size_t>(rectangles.count()),
                                rectangles.lower.data(), rectangles.upper.data(), out.value.data(),
                                out.d_lower.data(), out.d_upper.data()});
  }
  const std::vector<int> rows = sum_corners(
      rectangles, first, out.value,
      {.add = [&](Precision, auto corners,
                  const Orthants& points) { add_derivatives(corners, points, out); },
       .discard = [&](const std::vector<int>& inexact) { clear_derivatives(inexact, out); }});

  for (const int row : rows) out.value[row] = 1;
  drop_negligible(rectangles.references, out);
  const Vector inverse = out.value.cwiseInverse();
  for (Matrix* part : {&out.d_lower, &out.d_upper, &out.d_correlation})
    scale_rows(part->data(), part->rows(), part->cols(), inverse.data());
  take_logs(out.value.data(), out.value.size());
  for (const int row : rows) integrate_in_logs(rectangles, row, out);
}

}  // namespace covlab::normal
