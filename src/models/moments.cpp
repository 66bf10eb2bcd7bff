#include "models/moments.hpp"

namespace covlab {

Matrix Moments::rows_at(const Vector& natural) const {
  Matrix rows(problem.sample.table().rows(), names.size());
  for (const MomentBlock& block : blocks)
    rows(Eigen::indexing::all, block.positions) =
        block.residual(natural).values.asDiagonal() * block.instruments;
  return rows;
}

Matrix Moments::sums_at(const Vector& natural, const Vector& weights) const {
  Matrix sums(names.size(), 1 + natural.size());
  for (const MomentBlock& block : blocks) {
    const auto [values, slopes] = block.residual(natural);
    sums(block.positions, 0) = cross_product(block.instruments, weights, values);
    sums(block.positions, Eigen::seqN(1, natural.size())) =
        cross_product(block.instruments, weights, slopes);
  }
  return sums;
}

}  // namespace covlab
