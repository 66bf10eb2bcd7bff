// The user's `derived` formulas, where coefficients differ between people. Within mean() the name
// of such a coefficient is a person's own value. Outside it, a random coefficient's name is its
// mean, and a name that classes differ in gives a quantity for each class.
#pragma once

#include "models/common/population_mean.hpp"
#include "parameters/estimands.hpp"

namespace covlab {

/// How people differ in the formula within one mean().
Population population_for(const std::shared_ptr<const CommonLayout>& layout,
                          const Expression& formula);

/// Adds the formulas, from position `at` on.
void add_derived(const CommonLayout& layout, int at, Estimands& estimands);

}  // namespace covlab
