#include "estimation/ml/maximum.hpp"

namespace covlab {

Matrix Maximum::basis(double least) const {
  const Index count = (curvatures.array() >= least).count();
  return directions.rightCols(count) *
         curvatures.tail(count).cwiseSqrt().cwiseInverse().asDiagonal();
}

std::vector<int> parameters_along(const Matrix& steps, const Vector& units) {
  // A smaller part may be only the error of the curvature that gave the steps.
  constexpr double least_part = 0.01;
  std::vector<int> parameters;
  for (int p = 0; p < steps.rows() && steps.cols() > 0; ++p) {
    if (steps.row(p).norm() > least_part * units[p]) parameters.push_back(p);
  }
  return parameters;
}

}  // namespace covlab
