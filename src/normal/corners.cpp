#include "normal/corners.hpp"

#include "base/text.hpp"
#include "linalg/columns.hpp"

#include <algorithm>
#include <memory>

namespace covlab::normal {
namespace {

constexpr double far_away = 40;  // Φ is 0 or 1 in double precision beyond this

/// A rule, and the least probability for which it is exact enough.
struct Pass {
  Precision precision;
  double least;
};

/// Each gives six digits, or two for a rough search. Five and six dimensions are dear enough for a
/// rule in between to pay. There the fine one goes on for as long as it beats the rule in logs.
std::vector<Pass> passes_from(Precision first, int dimensions) {
  using enum Precision;
  // In one dimension the fine rule costs no more.
  if (dimensions < 2 || (first == fine && dimensions < 5)) return {{fine, 1e-8}};
  if (first == rough) return {{rough, 1e-3}, {coarse, 1e-7}, {fine, 1e-8}};
  if (dimensions < 5) return {{coarse, 1e-3}, {fine, 1e-8}};
  if (first == fine) return {{fine, 1e-10}};
  return {{coarse, 1e-3}, {medium, 1e-6}, {fine, 1e-10}};
}

/// The variables that are not open on the same side in every row.
std::vector<int> maybe_closed(const Rectangles& rectangles) {
  std::vector<int> variables;
  for (int i = 0; i < rectangles.dimensions() && rectangles.count() > 0; ++i) {
    if (rectangles.lower.col(i).maxCoeff() != -infinity &&
        rectangles.upper.col(i).minCoeff() != infinity)
      variables.push_back(i);
  }
  return variables;
}

/// The nearest corner of each of `rows`, then their others.
void list_corners(const Rectangles& rectangles, const std::vector<int>& variables,
                  const std::vector<int>& rows, std::vector<Corner>& corners) {
  corners.resize(rows.size());
  for (std::size_t k = 0; k < rows.size(); ++k) corners[k] = {rows[k], 0};
  for (std::size_t k = 0; k < rows.size() && !variables.empty(); ++k) {
    const int row = rows[k];
    unsigned closed = 0;
    for (const int i : variables)
      closed |=
          static_cast<unsigned>(rectangles.upper(row, i) - rectangles.lower(row, i) < infinity)
          << i;
    for (unsigned far = closed; far != 0; far = (far - 1) & closed) corners.push_back({row, far});
  }
}

/// Sets one variable's limit and sign at each corner.
void place_corners(const Rectangles& rectangles, int variable, std::span<const Corner> corners,
                   Orthants& points) {
  const double* lower = rectangles.lower.col(variable).data();
  const double* upper = rectangles.upper.col(variable).data();
  double* limit = points.limit[variable].data();
  double* sign = points.sign[variable].data();
  const Index run = leading_run(corners);
  const int first = corners.front().row;
#pragma omp simd
  for (Index k = 0; k < run; ++k) {
    const double from = lower[first + k];
    const double to = upper[first + k];
    sign[k] = from + to > 0 ? -1 : 1;
    limit[k] = from + to > 0 ? from : to;
  }
  for (Index k = run; k < std::ssize(corners); ++k) {
    const std::array limits{lower[corners[k].row], upper[corners[k].row]};
    sign[k] = 1 - 2 * static_cast<int>(limits[0] + limits[1] > 0);
    limit[k] = limits[corners[k].is_upper(variable, sign[k]) ? 1 : 0];
  }
  // Apart from the loops above, this needs no branch, which would be hard to predict.
  Eigen::Map<Vector> chosen(limit, std::ssize(corners));
  chosen = chosen.cwiseMax(-far_away).cwiseMin(far_away);
}

/// Integrates up to Orthants::capacity corners. The result lasts until this thread's next call.
const Orthants& integrate_corners(const Rectangles& rectangles, Precision precision,
                                  std::span<const Corner> corners) {
  static thread_local const auto storage = std::make_unique<Orthants>();
  Orthants& points = *storage;
  points.count = corners.size();
  for (int i = 0; i < rectangles.dimensions(); ++i) place_corners(rectangles, i, corners, points);
  if (rectangles.share_a_matrix()) {
    integrate_orthants(correlation_of(rectangles), precision, points);
    return points;
  }
  for (Index pair = 0; pair < rectangles.own_correlations.cols(); ++pair) {
    for (std::size_t k = 0; k < corners.size(); ++k)
      points.correlation[pair][k] = rectangles.own_correlations(corners[k].row, pair);
  }
  integrate_orthants(rectangles.dimensions(), precision, points);
  return points;
}

}  // namespace

void add_to_rows(std::span<const Corner> corners, const Orthants::Row& terms, double* rows) {
  const Index run = leading_run(corners);
  const double one = 1;
  add_combination(terms.data(), run, 1, &one, rows + corners.front().row);
  for (Index k = run; k < std::ssize(corners); ++k)
    rows[corners[k].row] += corners[k].sign() * terms[k];
}

Index leading_run(std::span<const Corner> corners) {
  // The nearest corners come first, and their rows increase.
  return std::partition_point(corners.begin(), corners.end(),
                              [&](const Corner& corner) {
                                return corner.far == 0 &&
                                       corner.row - corners.front().row == &corner - corners.data();
                              }) -
         corners.begin();
}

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
  const std::vector<Pass> passes = passes_from(first, rectangles.dimensions());
  const std::vector<int> variables = maybe_closed(rectangles);
  for (const Pass& pass : passes) {
    const Precision precision = pass.precision;
    if (&pass != passes.data()) {
      // What an earlier rule found is guide enough to pass over one that would not do.
      const bool may_wait = rectangles.dimensions() > 4;
      const auto would_do = [&](int row) {
        return !may_wait || std::max(size_of(row), -probabilities[row]) > pass.least / 2;
      };
      const auto first_waiting = std::stable_partition(waiting.begin(), waiting.end(), would_do);
      rows.assign(waiting.begin(), first_waiting);
      waiting.erase(waiting.begin(), first_waiting);
      for (const int row : rows) probabilities[row] = 0;
    }
    list_corners(rectangles, variables, rows, corners);
    // Equal batches, in whole vectors, spread the cost of the quadrature's constants best.
    const std::size_t batches = (corners.size() + Orthants::capacity - 1) / Orthants::capacity;
    for (std::span<const Corner> left(corners); !left.empty();) {
      const auto part =
          left.first(std::min(left.size(), ((corners.size() - 1) / batches / 8 + 1) * 8));
      const Orthants& points = integrate_corners(rectangles, precision, part);
      add_to_rows(part, points.probability, probabilities.data());
      visitor.add(precision, part, points);
      left = left.subspan(part.size());
    }
    std::erase_if(rows, [&](int row) { return size_of(row) >= pass.least; });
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
