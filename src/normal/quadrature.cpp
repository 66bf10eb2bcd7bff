#include "normal/quadrature.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <memory>
#include <numeric>

#include "normal/sequential.hpp"

namespace covlab::normal {
namespace {

constexpr double least_coarse_probability = 1e-3;
constexpr double least_fine_probability = 1e-8;
constexpr double far_away = 40;  // Φ is 0 or 1 in double precision beyond this

/// A rectangle is a signed sum of orthants. Each side opens towards its nearer tail, which keeps
/// the terms small; `far` has a bit for each side whose limit is the one deeper in that tail.
struct Corner {
  int row;
  unsigned far;
};

bool opens_upward(double lower, double upper) { return lower + upper > 0; }

void list_corners(const Rectangles& rectangles, const std::vector<int>& rows,
                  std::vector<Corner>& corners) {
  corners.clear();
  for (const int row : rows) {
    unsigned closed = 0;
    for (int i = 0; i < rectangles.dimensions(); ++i) {
      if (rectangles.upper(row, i) - rectangles.lower(row, i) < infinity) closed |= 1U << i;
    }
    for (unsigned far = closed; far != 0; far = (far - 1) & closed) corners.push_back({row, far});
    corners.push_back({row, 0});
  }
}

/// Adds the corners' probabilities and derivatives to their rows of `out`.
void add_corners(const Rectangles& rectangles, const SmallCorrelation& correlation,
                 Precision precision, const Corner* corners, std::size_t count,
                 LogProbabilities& out) {
  static thread_local const auto storage = std::make_unique<Orthants>();
  Orthants& points = *storage;
  points.count = count;
  std::array<std::array<bool, Orthants::capacity>, most_quadrature_dimensions> at_upper;
  for (int i = 0; i < correlation.size; ++i) {
    const double* lower = rectangles.lower.col(i).data();
    const double* upper = rectangles.upper.col(i).data();
    for (std::size_t k = 0; k < count; ++k) {
      const std::array limits{lower[corners[k].row], upper[corners[k].row]};
      const bool upward = opens_upward(limits[0], limits[1]);
      at_upper[i][k] = upward == (((corners[k].far >> i) & 1U) != 0);
      points.sign[i][k] = 1 - 2 * static_cast<int>(upward);
      points.limit[i][k] = std::min(far_away, std::max(-far_away, limits[at_upper[i][k] ? 1 : 0]));
    }
  }
  integrate_orthants(correlation, precision, points);
  Orthants::Row parity;
  for (std::size_t k = 0; k < count; ++k) {
    parity[k] = 1 - 2 * __builtin_parity(corners[k].far);
    out.value[corners[k].row] += parity[k] * points.probability[k];
  }
  for (int i = 0; i < correlation.size; ++i) {
    const std::array sides{out.d_lower.col(i).data(), out.d_upper.col(i).data()};
    for (std::size_t k = 0; k < count; ++k) {
      sides[at_upper[i][k] ? 1 : 0][corners[k].row] += parity[k] * points.d_limit[i][k];
    }
  }
  for (Index pair = 0; pair < out.d_correlation.cols(); ++pair) {
    double* column = out.d_correlation.col(pair).data();
    for (std::size_t k = 0; k < count; ++k) {
      column[corners[k].row] += parity[k] * points.d_correlation[pair][k];
    }
  }
}

/// Fills `rows` of `out` with probabilities, not yet logs, and leaves in `rows` those that are too
/// small for this precision.
void integrate_rows(const Rectangles& rectangles, Precision precision, std::vector<int>& rows,
                    LogProbabilities& out) {
  SmallCorrelation correlation{rectangles.dimensions(), {}};
  for (int i = 0; i < correlation.size; ++i) {
    for (int j = 0; j < correlation.size; ++j) correlation.r[i][j] = rectangles.correlation(i, j);
  }
  static thread_local std::vector<Corner> corners;
  list_corners(rectangles, rows, corners);
  for (std::size_t first = 0; first < corners.size(); first += Orthants::capacity) {
    add_corners(rectangles, correlation, precision, &corners[first],
                std::min(Orthants::capacity, corners.size() - first), out);
  }
  const double least =
      precision == Precision::fine ? least_fine_probability : least_coarse_probability;
  std::erase_if(rows, [&](int row) { return out.value[row] >= least; });
  for (const int row : rows) out.clear_row(row);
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
  const Eigen::ArrayXd inverse = out.value.array().inverse();
  out.d_lower.array().colwise() *= inverse;
  out.d_upper.array().colwise() *= inverse;
  out.d_correlation.array().colwise() *= inverse;
  for (double& value : out.value) value = std::log(value);
  for (const int row : rows) integrate_in_logs(rectangles, row, out);
}

}  // namespace covlab::normal
