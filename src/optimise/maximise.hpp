// One local optimisation, from a start to a maximum. docs/optimiser.md states the algorithm.
#pragma once

#include "optimise/newton.hpp"
#include "optimise/quasi_newton.hpp"

namespace covlab::optimise {

/// The quasi-Newton stage for as far as it serves, and then Newton's. `centre` is any point well
/// inside the domain.
Result maximise(Criterion& criterion, const Domain& domain, const Vector& start,
                const Vector& centre, const Options& options);

/// For a search that ended outside the domain, where Newton's method cannot go. `options` has the
/// iterations that are left.
Result result_outside(const Approach& approach, const Options& options);

}  // namespace covlab::optimise
