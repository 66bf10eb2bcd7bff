#pragma once

#include "normal/rectangles.hpp"

namespace covlab::normal {

/// How to integrate one rectangle a variable at a time. Any plan gives the same limit; a good one
/// makes the integrand nearly constant.
struct Plan {
  std::vector<int> order;    ///< the variables; those open on both sides are left out
  std::vector<double> tilt;  ///< the mean of each step's importance density, in that order
};

/// Puts the least probable variable next at each step (Gibson, Glasbey and Elston 1994), then finds
/// the minimax exponential tilt (Botev 2017).
Plan make_plan(const Rectangles& rectangles, Index row);

}  // namespace covlab::normal
