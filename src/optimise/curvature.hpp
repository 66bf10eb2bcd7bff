// Minus the Hessian by z, where the parameters move by basis·z, from differences of the gradient.
#pragma once

#include "optimise/criterion.hpp"
#include "optimise/domain.hpp"

namespace covlab::optimise {

/// By central differences. The point has its B.
std::optional<Curvature> differenced_curvature(Criterion& criterion, const Domain& domain,
                                               const Matrix& basis, const Point& point);

}  // namespace covlab::optimise
