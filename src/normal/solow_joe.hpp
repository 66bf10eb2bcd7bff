#pragma once

#include "normal/plan.hpp"

namespace covlab::normal {

/// The approximation of Solow (1990) and Joe (1995) that MACML uses: the probability of each
/// variable's event given the earlier ones is a linear regression among their indicators, which
/// needs only univariate and bivariate probabilities. Each row's plan gives its order. Where a
/// regression predicts a probability that is not positive, that row is integrated instead.
void approximate_by_solow_joe(const Rectangles& rectangles, const std::vector<Plan>& plans,
                              LogProbabilities& out);

}  // namespace covlab::normal
