#include "normal/small_correlation.hpp"

#include <algorithm>
#include <cmath>

namespace covlab::normal {

Conditioning condition(const SmallCorrelation& correlation, int i, int j) {
  const auto& r = correlation.r;
  const double rho = r[i][j];
  const double precision = i == j ? 0 : 1 / ((1 - rho) * (1 + rho));
  Conditioning given;
  std::array<double, most_quadrature_dimensions> with_j;  // covariance with j, given i
  int size = 0;
  for (int k = 0; k < correlation.size; ++k) {
    if (k == i || k == j) continue;
    with_j[size] = r[k][j] - rho * r[k][i];
    const double slope = with_j[size] * precision;
    const double variance = (1 - r[k][i]) * (1 + r[k][i]) - slope * with_j[size];
    const double own = 1 / std::sqrt(std::max(variance, least_variance));
    given.variables[size] = {k, own, -own * (r[k][i] - slope * rho), -own * slope};
    given.correlation.r[size][size] = 1;
    for (int earlier = 0; earlier < size; ++earlier) {
      const Conditioning::Variable& other = given.variables[earlier];
      const double covariance =
          r[k][other.index] - r[k][i] * r[other.index][i] - slope * with_j[earlier];
      given.correlation.r[size][earlier] = given.correlation.r[earlier][size] =
          std::clamp(covariance * own * other.own, -nearly_one, nearly_one);
    }
    ++size;
  }
  given.correlation.size = size;
  return given;
}

SmallCorrelation without(const SmallCorrelation& correlation, int dropped) {
  SmallCorrelation rest;
  rest.size = correlation.size - 1;
  for (int i = 0; i < rest.size; ++i) {
    for (int j = 0; j < rest.size; ++j) {
      rest.r[i][j] = correlation.r[i < dropped ? i : i + 1][j < dropped ? j : j + 1];
    }
  }
  return rest;
}

Pivot least_dependent(const SmallCorrelation& correlation) {
  // Gauss-Jordan inversion in place: the diagonal of the inverse is 1/(1 - m²).
  auto a = correlation.r;
  const int size = correlation.size;
  for (int k = 0; k < size; ++k) {
    const double inverse = 1 / std::max(a[k][k], least_variance);
    a[k][k] = 1;
    for (int j = 0; j < size; ++j) a[k][j] *= inverse;
    for (int i = 0; i < size; ++i) {
      if (i == k) continue;
      const double factor = a[i][k];
      a[i][k] = 0;
      for (int j = 0; j < size; ++j) a[i][j] -= factor * a[k][j];
    }
  }
  int best = 0;
  for (int k = 1; k < size; ++k) {
    if (a[k][k] < a[best][best]) best = k;
  }
  // 1 - 1/a loses a tiny m to rounding, but m is never less than the largest correlation.
  double multiple = std::sqrt(std::max(0.0, 1 - 1 / a[best][best]));
  for (int j = 0; j < size; ++j) {
    if (j != best) multiple = std::max(multiple, std::abs(correlation.r[best][j]));
  }
  return {best, std::min(multiple, nearly_one)};
}

}  // namespace covlab::normal
