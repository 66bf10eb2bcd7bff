#include "normal/point_set.hpp"

#include <array>
#include <boost/random/sobol.hpp>
#include <cmath>
#include <map>
#include <mutex>

#include "normal/scalar.hpp"

namespace covlab::normal {
namespace {

PointSet make_sobol(int dimensions, std::size_t count) {
  PointSet set{count, std::vector<double>(count * dimensions, 1.0),
               std::vector<double>(count, 1.0 / static_cast<double>(count))};
  if (dimensions == 0) return set;
  boost::random::sobol sequence(dimensions);  // it leaves out the first point, the origin
  for (std::size_t point = 1; point < count; ++point) {
    for (int k = 0; k < dimensions; ++k) {
      set.coordinates[k * count + point] += std::ldexp(static_cast<double>(sequence() >> 12U), -52);
    }
  }
  return set;
}

PointSet make_trapezoid(int dimensions, int side) {
  constexpr double reach = 6;  // the weight beyond is 2e-9
  const auto used = static_cast<std::size_t>(std::pow(side, dimensions));
  const std::size_t count = (used + 7) / 8 * 8;
  PointSet set{count, std::vector<double>(count * dimensions, 1.5), std::vector<double>(count, 0)};
  double total = 0;
  for (std::size_t point = 0; point < used; ++point) {
    double log_weight = 0;
    std::size_t digits = point;
    for (int k = 0; k < dimensions; ++k, digits /= side) {
      const double t = reach * (2.0 * static_cast<double>(digits % side) / (side - 1) - 1);
      set.coordinates[k * count + point] = 1 + cdf(t);
      log_weight += log_density(t);
    }
    total += set.weights[point] = std::exp(log_weight);
  }
  for (double& weight : set.weights) weight /= total;
  return set;
}

}  // namespace

std::uint64_t digital_shift(std::uint64_t seed, int dimension) {
  return (scramble(scramble(seed) + dimension) >> 12U) | 1U;
}

const PointSet& sobol_points(int dimensions, int count) {
  static std::mutex mutex;
  static std::map<std::pair<int, int>, PointSet> sets;
  const std::lock_guard lock(mutex);
  PointSet& set = sets[{dimensions, count}];
  if (set.count == 0) set = make_sobol(dimensions, count);
  return set;
}

Matrix sobol_normals(int dimensions, int count) {
  const PointSet& points = sobol_points(dimensions, count);
  Matrix normals(dimensions, count);
  for (int k = 0; k < dimensions; ++k) {
    for (int r = 0; r < count; ++r)
      normals(k, r) = quantile(points.coordinates[k * count + r] - 1 + 0.5 / count);
  }
  return normals;
}

const PointSet& trapezoid_points(int dimensions) {
  static const std::array sets{make_trapezoid(0, 1), make_trapezoid(1, 96), make_trapezoid(2, 40),
                               make_trapezoid(3, 22)};
  return sets.at(dimensions);
}

}  // namespace covlab::normal
