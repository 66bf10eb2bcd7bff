#pragma once

#include "models/system/layout.hpp"

namespace covlab::systems {

/// The natural parameters that a study's truth states. Throws InputError unless it states them all,
/// within their ranges and as the model fixes them.
Vector true_parameters(const Layout& layout, const Truth& truth);

/// Those parameters with the signs and the classes' labels that a fit would give them, if that is
/// the same model. `example` has some rows that were drawn from it.
Vector signed_as_fitted(const std::shared_ptr<const Layout>& layout, const Vector& natural,
                        const std::function<Table()>& example);

/// Every estimand that has a value without data, by parameter_key().
Values true_estimands(const std::shared_ptr<const Layout>& layout, const Vector& natural);

/// Every estimand that is not in `known`, over the rows of `data` that a fit would use.
Values true_averages(const std::shared_ptr<const Layout>& layout, const Vector& natural,
                     const Values& known, const Table& data);

}  // namespace covlab::systems
