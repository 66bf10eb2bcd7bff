// Minus the Hessian by z, where the parameters move by basis·z, from differences of the gradient.
#pragma once

#include "optimise/criterion.hpp"
#include "optimise/domain.hpp"

namespace covlab::optimise {

/// By central differences. The point has its B. Where evaluations are dear, the differences are
/// one-sided along whatever B shows to be well curved.
std::optional<Curvature> differenced_curvature(Criterion& criterion, const Domain& domain,
                                               const Matrix& basis, const Point& point,
                                               bool is_dear = false);

}  // namespace covlab::optimise
