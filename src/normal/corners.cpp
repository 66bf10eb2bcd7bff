#include "normal/corners.hpp"

#include <algorithm>
#include <memory>

namespace covlab::normal {
namespace {

constexpr double far_away = 40;  // Φ is 0 or 1 in double precision beyond this

}  // namespace

void list_corners(const Rectangles& rectangles, const std::vector<int>& rows,
                  std::vector<Corner>& corners) {
  static thread_local std::vector<unsigned> storage;
  storage.assign(rows.size(), 0);
  const std::span<unsigned> closed(storage);
  for (int i = 0; i < rectangles.dimensions(); ++i) {
    const double* lower = rectangles.lower.col(i).data();
    const double* upper = rectangles.upper.col(i).data();
    for (std::size_t k = 0; k < rows.size(); ++k)
      closed[k] |= static_cast<unsigned>(upper[rows[k]] - lower[rows[k]] < infinity) << i;
  }
  std::size_t next = corners.size();
  corners.resize(next + rows.size());
  for (const int row : rows) corners[next++] = {row, 0};
  for (std::size_t k = 0; k < rows.size(); ++k) {
    for (unsigned far = closed[k]; far != 0; far = (far - 1) & closed[k])
      corners.push_back({rows[k], far});
  }
}

const CornerBatch& integrate_corners(const Rectangles& rectangles, Precision precision,
                                     std::span<const Corner> corners) {
  static thread_local const auto storage = std::make_unique<CornerBatch>();
  auto& [points, at_upper] = *storage;
  points.count = corners.size();
  for (int i = 0; i < rectangles.dimensions(); ++i) {
    const double* lower = rectangles.lower.col(i).data();
    const double* upper = rectangles.upper.col(i).data();
    for (std::size_t k = 0; k < corners.size(); ++k) {
      const std::array limits{lower[corners[k].row], upper[corners[k].row]};
      const bool upward = limits[0] + limits[1] > 0;
      const bool is_upper = upward == (((corners[k].far >> i) & 1U) != 0);
      at_upper[i][k] = is_upper;
      points.sign[i][k] = 1 - 2 * static_cast<int>(upward);
      points.limit[i][k] = std::min(far_away, std::max(-far_away, limits[is_upper ? 1 : 0]));
    }
  }
  integrate_orthants(correlation_of(rectangles), precision, points);
  return *storage;
}

SmallCorrelation correlation_of(const Rectangles& rectangles) {
  SmallCorrelation correlation{rectangles.dimensions(), {}};
  for (int i = 0; i < correlation.size; ++i) {
    for (int j = 0; j < correlation.size; ++j) correlation.r[i][j] = rectangles.correlation(i, j);
  }
  return correlation;
}

}  // namespace covlab::normal
