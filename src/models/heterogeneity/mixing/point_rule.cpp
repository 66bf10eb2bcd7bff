#include "models/heterogeneity/mixing/point_rule.hpp"

#include <cmath>
#include <map>
#include <mutex>
#include <tuple>
#include <utility>

#include "normal/point_set.hpp"
#include "normal/scalar.hpp"

namespace covlab::mixing {
namespace {

using Kind = PointRule::Kind;

/// The orthonormal polynomials of degree n and n - 1 at x, and the sum of the squares below n.
struct Hermite {
  Hermite(const Vector& roots_of_integers, double x) {
    for (Index k = 0; k + 1 < roots_of_integers.size(); ++k) {
      squares += value * value;
      before = std::exchange(
          value, (x * value - roots_of_integers[k] * before) / roots_of_integers[k + 1]);
    }
  }

  double value = 1, before = 0, squares = 0;
};

/// Newton's method from each change of sign. A weight is 1/Σ p(x)², which keeps the digits of the
/// small ones.
Grid hermite_line(int nodes) {
  const Vector roots = Vector::LinSpaced(nodes + 1, 0, nodes).cwiseSqrt();
  const double step = 0.5 / roots[nodes];  // a sixth of the least distance between two nodes
  Grid line{Matrix::Zero(nodes, 1), Vector::Constant(nodes, -std::log(Hermite(roots, 0).squares))};
  double left = step;
  for (int n = (nodes + 1) / 2; n < nodes; ++n) {
    const bool is_positive = Hermite(roots, left).value > 0;
    while ((Hermite(roots, left += step).value > 0) == is_positive) {
    }
    double x = left - step / 2;
    for (int round = 0; round < 8; ++round) {
      const Hermite at(roots, x);
      x -= at.value / (roots[nodes] * at.before);
    }
    line.points(nodes - 1 - n, 0) = -(line.points(n, 0) = x);
    line.log_weights[nodes - 1 - n] = line.log_weights[n] = -std::log(Hermite(roots, x).squares);
  }
  return line;
}

Grid even_line(int nodes) {
  const Vector points = Vector::LinSpaced(nodes, -even_reach, even_reach);
  const Eigen::ArrayXd logs = -points.array().square() / 2;
  return {points, logs - std::log(logs.exp().sum())};
}

Grid product_of(const Grid& line, int dimensions) {
  constexpr double negligible = -25;
  const Index nodes = line.points.rows();
  const double least = std::min(
      negligible, line.log_weights[0] + (dimensions - 1) * line.log_weights[nodes / 2] - 1);
  std::multimap<double, Vector, std::greater<>> kept;
  for (Index number = 0; number < std::llround(std::pow(nodes, dimensions)); ++number) {
    Vector point(dimensions);
    double log_weight = 0;
    for (Index k = 0, digits = number; k < dimensions; ++k, digits /= nodes) {
      point[k] = line.points(digits % nodes, 0);
      log_weight += line.log_weights[digits % nodes];
    }
    if (log_weight > least) kept.emplace(log_weight, point);
  }
  Grid grid{Matrix(kept.size(), dimensions), Vector(kept.size())};
  Index next = 0;
  for (const auto& [log_weight, point] : kept) {
    grid.points.row(next) = point;
    grid.log_weights[next++] = log_weight;
  }
  return grid;
}

Grid with_equal_weights(const Matrix& points) {
  return {points, Vector::Constant(points.rows(), -std::log(points.rows()))};
}

Grid make_grid(const PointRule& rule, int dimensions) {
  if (rule.is_product())
    return product_of((rule.kind == Kind::hermite ? hermite_line : even_line)(rule.count),
                      dimensions);
  if (rule.kind == Kind::common)
    return with_equal_weights(normal::sobol_normals(dimensions, rule.count).transpose());
  const Matrix ends = std::sqrt(dimensions) * Matrix::Identity(dimensions, dimensions);
  return with_equal_weights((Matrix(2 * dimensions, dimensions) << ends, -ends).finished());
}

}  // namespace

PointRule PointRule::finer() const {
  const int more = kind == Kind::hermite ? std::max(2, count / 3) : count / (is_product() ? 2 : 1);
  return {kind, count + more, stream + 2, antithetic};
}

bool PointRule::can_refine(int dimensions, Index most) const {
  const int next = finer().count;
  if (!is_product()) return next <= most;
  // The corners that are dropped leave about half of a large grid.
  return (kind == Kind::even || next <= most_hermite_nodes) &&
         std::pow(next, dimensions) <= 2.0 * static_cast<double>(most);
}

PointRule PointRule::second(int dimensions) const {
  if (is_random()) return {kind, count, stream + 1, antithetic};
  if (kind != Kind::hermite) return finer();
  // Two rules that are near each other may err alike. In few dimensions more nodes cost little.
  const PointRule next = dimensions > 2 ? finer() : finer().finer();
  return {kind, std::min(next.count, most_hermite_nodes + most_hermite_nodes / 6)};
}

Index PointRule::points(int dimensions) const {
  return is_random() ? count : grid_of(*this, dimensions).points.rows();
}

const Grid& grid_of(const PointRule& rule, int dimensions) {
  static std::mutex mutex;
  static std::map<std::tuple<Kind, int, int>, Grid> grids;
  const std::lock_guard lock(mutex);
  Grid& grid = grids[{rule.kind, dimensions, rule.count}];
  if (grid.points.size() == 0) grid = make_grid(rule, dimensions);
  return grid;
}

}  // namespace covlab::mixing
