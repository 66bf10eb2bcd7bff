#include "optimise/barrier.hpp"

#include <cmath>

namespace covlab::optimise {

Matrix cone_slopes(const Region& region, const Frame& frame, std::size_t cone,
                   const Matrix& factor) {
  const auto own = Eigen::seq(frame.firsts[cone], frame.firsts[cone + 1] - 1);
  Matrix slopes = Matrix::Zero(triangle_size(factor.cols()), frame.basis.cols());
  slopes(Eigen::indexing::all, own) =
      product(region.cones[cone].slopes(factor), frame.basis(region.cones[cone].parameters, own));
  return slopes;
}

Barrier barrier_at(const Region& region, const Frame& frame, const Vector& natural, double weight,
                   bool with_curvature) {
  const Index size = frame.basis.cols();
  Barrier barrier{.gradient = Vector::Zero(size)};
  if (with_curvature) barrier.curvature.setZero(size, size);
  for (std::size_t c = 0; c < region.cones.size(); ++c) {
    const Cone& cone = region.cones[c];
    if (!cone.guarded) continue;
    const auto [values, vectors] = eigensystem(cone.at(natural));
    for (const auto& [factor, floor] :
         {std::pair(weight, cone.floor), std::pair(-cone.pull, 0.0)}) {
      if (factor == 0) continue;
      const Eigen::ArrayXd gaps = values.array() - floor;
      const Matrix slopes =
          cone_slopes(region, frame, c, vectors * gaps.rsqrt().matrix().asDiagonal());
      barrier.value += factor * gaps.log().sum();
      for (Index a = 0; a < gaps.size(); ++a)
        barrier.gradient += factor * slopes.row(triangle_index(a, a));
      if (with_curvature)
        barrier.curvature += outer_product(slopes, Vector::Constant(slopes.rows(), factor));
    }
  }
  for (std::size_t r = 0; r < region.ranges.size(); ++r) {
    const Range& range = region.ranges[r];
    if (range.pull == 0) continue;
    const int column = frame.column_of_range(r);
    const double slope =
        frame.basis(range.parameter, column) / range.bounds.unit(natural[range.parameter]);
    barrier.value += range.pull * std::log(range.size(natural));
    barrier.gradient[column] += range.pull * slope;
    if (with_curvature) barrier.curvature(column, column) += range.pull * slope * slope;
  }
  return barrier;
}

}  // namespace covlab::optimise
