// `absorb` in a fit, a prediction and a simulation, for any family.
#pragma once

#include "models/common/concentrated.hpp"
#include "models/common/spec.hpp"
#include "models/problem.hpp"

namespace covlab {

/// From the problem in which all groups have the same constants, and which can `rebind`. `rows`
/// need not say which those are. Groups whose constants would be infinite are left out.
Problem with_constants_absorbed(Problem problem, const Absorbed& absorbed, GroupedRows rows,
                                const CovarianceOptions& covariance);

/// The within transformation: each column less its weighted mean in the row's group. What it leaves
/// of a column that is constant in each group is exactly 0.
Matrix within_groups(Matrix columns, const std::vector<int>& groups, const Vector& weights);

/// The data with a column for each constant, from a fit's table of them. It is missing in the rows
/// of any other group. Throws InputError if the fit has none.
Table with_fitted_constants(Table data, const Absorbed& absorbed, const Table& fitted);
/// The same for a simulation. Without a fit they are the covariates of those names, or else 0.
Table with_true_constants(Table covariates, const Absorbed& absorbed, const Table& fitted);

}  // namespace covlab
