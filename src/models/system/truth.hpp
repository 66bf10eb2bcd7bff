#pragma once

#include "models/system/layout.hpp"

namespace covlab::systems {

/// The natural parameters that a study's truth states. Throws InputError unless it states them all,
/// within their ranges and as the model fixes them.
Vector true_parameters(const Layout& layout, const Truth& truth);

/// Every estimand at those parameters, by parameter_key().
Values true_estimands(const Layout& layout, const Vector& natural);

}  // namespace covlab::systems
