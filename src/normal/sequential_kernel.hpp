// The vector part of sequential.hpp: lanes run across the points of one rectangle.
#pragma once

#include <cstdint>

#include "normal/point_set.hpp"

namespace covlab::normal {

/// P(lower < Lz < upper) for independent standard normal z. Matrices are stored by column.
struct SequentialProblem {
  int size;
  const double* factor;
  const double* lower;  ///< may be -∞
  const double* upper;  ///< finite
  const double* tilt;
  const std::uint64_t* shifts;  ///< a digital shift for each dimension, in the low 52 bits
  // The derivatives of log P; zero on entry. The diagonal of d_factor is left to the caller.
  double* d_factor;
  double* d_lower;
  double* d_upper;
};

/// Returns log P by the rule `points`, with the exact derivatives of that value.
double sum_over_points(const SequentialProblem& problem, const PointSet& points);

/// In one dimension there is no point to draw: log P(lower < z < upper), with lanes across rows.
struct Intervals {
  std::size_t count;
  const double *lower, *upper;
  double *value, *d_lower, *d_upper;
};
void integrate_intervals(const Intervals& intervals);

}  // namespace covlab::normal
