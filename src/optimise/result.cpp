#include "optimise/result.hpp"

#include "optimise/options.hpp"

namespace covlab::optimise {

Matrix Result::basis(double least) const {
  const Index count = (curvatures.array() >= least).count();
  return directions.rightCols(count) *
         curvatures.tail(count).cwiseSqrt().cwiseInverse().asDiagonal();
}

std::vector<int> parameters_along(const Matrix& steps, const Vector& units) {
  std::vector<int> parameters;
  for (int p = 0; p < steps.rows() && steps.cols() > 0; ++p) {
    if (steps.row(p).norm() > tuning.least_part * units[p]) parameters.push_back(p);
  }
  return parameters;
}

}  // namespace covlab::optimise
