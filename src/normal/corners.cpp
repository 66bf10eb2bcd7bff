#include "normal/corners.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <memory>

namespace covlab::normal {
namespace {

constexpr double far_away = 40;  // Φ is 0 or 1 in double precision beyond this

/// A rule, and the least probability for which it is exact enough.
struct Tier {
  Precision precision;
  double least;
};

/// Each gives six digits, or two for a rough climb. Five and six dimensions are dear enough for a
/// rule in between to pay. There the fine one goes on for as long as it beats the rule in logs.
std::vector<Tier> tiers_from(Precision first, int dimensions) {
  using enum Precision;
  // In one dimension the fine rule costs no more.
  if (dimensions < 2 || (first == fine && dimensions < 5)) return {{fine, 1e-8}};
  if (first == rough) return {{rough, 1e-3}, {coarse, 1e-7}, {fine, 1e-8}};
  if (dimensions < 5) return {{coarse, 1e-3}, {fine, 1e-8}};
  if (first == fine) return {{fine, 1e-10}};
  return {{coarse, 1e-3}, {medium, 1e-6}, {fine, 1e-10}};
}

/// The nearest corner of each of `rows`, then their others.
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
  corners.resize(rows.size());
  for (std::size_t k = 0; k < rows.size(); ++k) corners[k] = {rows[k], 0};
  for (std::size_t k = 0; k < rows.size(); ++k) {
    for (unsigned far = closed[k]; far != 0; far = (far - 1) & closed[k])
      corners.push_back({rows[k], far});
  }
}

/// Integrates up to Orthants::capacity corners. The result lasts until this thread's next call.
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
      points.limit[i][k] = limits[is_upper ? 1 : 0];
    }
    // Apart from the loop above, this needs no branch, which would be hard to predict.
    Eigen::Map<Vector> chosen(points.limit[i].data(), std::ssize(corners));
    chosen = chosen.cwiseMax(-far_away).cwiseMin(far_away);
  }
  if (rectangles.share_a_matrix()) {
    integrate_orthants(correlation_of(rectangles), precision, points);
    return *storage;
  }
  for (Index pair = 0; pair < rectangles.own_correlations.cols(); ++pair) {
    for (std::size_t k = 0; k < corners.size(); ++k)
      points.correlation[pair][k] = rectangles.own_correlations(corners[k].row, pair);
  }
  integrate_orthants(rectangles.dimensions(), precision, points);
  return *storage;
}

}  // namespace

std::vector<int> sum_corners(const Rectangles& rectangles, Precision first, Vector& probabilities,
                             const CornerVisitor& visitor) {
  static thread_local std::vector<Corner> storage;
  std::vector<Corner>& corners = storage;
  std::vector<int> rows = first_integers(static_cast<int>(rectangles.count()));
  probabilities.setZero(rectangles.count());
  std::vector<int> waiting;  // for a later rule than the next
  const auto size_of = [&](int row) {
    return std::max(probabilities[row],
                    rectangles.references.size() > 0 ? rectangles.references[row] : 0);
  };
  const std::vector<Tier> tiers = tiers_from(first, rectangles.dimensions());
  for (const Tier& tier : tiers) {
    const Precision precision = tier.precision;
    if (&tier != tiers.data()) {
      // What an earlier rule found is guide enough to pass over one that would not do.
      const bool may_wait = rectangles.dimensions() > 4;
      const auto would_do = [&](int row) {
        return !may_wait || std::max(size_of(row), -probabilities[row]) > tier.least / 2;
      };
      const auto first_waiting = std::stable_partition(waiting.begin(), waiting.end(), would_do);
      rows.assign(waiting.begin(), first_waiting);
      waiting.erase(waiting.begin(), first_waiting);
      for (const int row : rows) probabilities[row] = 0;
    }
    list_corners(rectangles, rows, corners);
    // Equal batches, in whole vectors, spread the cost of the quadrature's constants best.
    const std::size_t batches = (corners.size() + Orthants::capacity - 1) / Orthants::capacity;
    for (std::span<const Corner> left(corners); !left.empty();) {
      const auto part =
          left.first(std::min(left.size(), ((corners.size() - 1) / batches / 8 + 1) * 8));
      const CornerBatch& batch = integrate_corners(rectangles, precision, part);
      for (std::size_t k = 0; k < part.size(); ++k)
        probabilities[part[k].row] += part[k].sign() * batch.points.probability[k];
      visitor.add(precision, part, batch);
      left = left.subspan(part.size());
    }
    std::erase_if(rows, [&](int row) { return size_of(row) >= tier.least; });
    visitor.discard(rows);
    waiting.insert(waiting.end(), rows.begin(), rows.end());
    if (waiting.empty()) break;
    std::sort(waiting.begin(), waiting.end());
  }
  for (const int row : waiting) probabilities[row] = 0;
  return waiting;
}

SmallCorrelation correlation_of(const Rectangles& rectangles) {
  SmallCorrelation correlation{rectangles.dimensions(), {}};
  for (int i = 0; i < correlation.size; ++i) {
    for (int j = 0; j < correlation.size; ++j) correlation.r[i][j] = rectangles.correlation(i, j);
  }
  return correlation;
}

}  // namespace covlab::normal
