#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "linalg/matrix.hpp"

namespace covlab::normal {

/// A cubature rule on the unit cube.
struct PointSet {
  std::size_t count = 0;  ///< a multiple of 8, so that it fills whole vectors
  /// 1 + u, one dimension after another. In [1, 2) a digital shift is an exclusive or.
  std::vector<double> coordinates;
  std::vector<double> weights;
};

/// The first `count` Sobol points; `count` is a power of two, at least 8.
const PointSet& sobol_points(int dimensions, int count);

/// Bits that look random: the finaliser of SplitMix64 (Steele, Lea and Flood 2014).
constexpr std::uint64_t scramble(std::uint64_t x) {
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9U;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111ebU;
  return x ^ (x >> 31U);
}

/// Random bits for the 52 low ones of a coordinate in that dimension. The last is 1, so that no
/// shifted point lies on a face of the cube.
std::uint64_t digital_shift(std::uint64_t seed, int dimension);

/// Standard normal variables at the middles of those points' cells: a column for each point.
Matrix sobol_normals(int dimensions, int count);

/// The product of trapezoid rules in t, where u = Φ(t), for at most three dimensions. The
/// substitution removes the singularities that Φ⁻¹ has at the faces of the cube.
const PointSet& trapezoid_points(int dimensions);

}  // namespace covlab::normal
