// What a search adds to the criterion near an edge. For each guarded cone A that is
//
//   weight · log det(A - floor·I) - pull · log det A
//
// and for each range, pull · log of its parameter. The first term keeps a search from sticking to a
// singular matrix early (Fiacco and McCormick 1968); its weight falls until it changes no result.
#pragma once

#include "optimise/region.hpp"

namespace covlab::optimise {

struct Barrier {
  double value = 0;
  Vector gradient{};   ///< by the frame's z
  Matrix curvature{};  ///< minus the second derivatives, when they were asked for
};

Barrier barrier_at(const Region& region, const Frame& frame, const Vector& natural, double weight,
                   bool with_curvature);

/// The derivatives by z of F'AF for one cone, with rows as Cone::slopes() has them.
Matrix cone_slopes(const Region& region, const Frame& frame, std::size_t cone,
                   const Matrix& factor);

}  // namespace covlab::optimise
