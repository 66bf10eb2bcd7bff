// Two approximations that truncate a few variables at a time, and then take the others to be normal
// with the mean and covariance that this gives them. Each row's plan gives its order. The
// derivatives are those of the approximation.
#pragma once

#include "normal/plan.hpp"

namespace covlab::normal {

/// Mendell and Elston (1974): one variable at a time.
void approximate_by_mendell_elston(const Rectangles& rectangles, const std::vector<Plan>& plans,
                                   LogProbabilities& out);

/// Two-variate bivariate screening (Bhat 2018, section 2.3.2.2): two at a time. Each variable's
/// probability is conditioned exactly on the one or two before it.
void approximate_by_screening(const Rectangles& rectangles, const std::vector<Plan>& plans,
                              LogProbabilities& out);

}  // namespace covlab::normal
