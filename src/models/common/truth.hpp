#pragma once

#include "models/common/layout.hpp"

namespace covlab {

/// The natural parameters that a study's truth states. Throws InputError unless it states them all,
/// within their ranges and as the model fixes them.
Vector true_parameters(const CommonLayout& layout, const Truth& truth);

/// A model's estimands, with their averages over the rows of `data` that a fit would use, unless
/// that is null.
using EstimandsIn = std::function<Estimands(const Table* data)>;

/// All of a Simulator but its draw(). `natural` has the signs and labels that a fit would give it.
Simulator simulator_of(const CommonLayout& layout, const Vector& natural,
                       const EstimandsIn& estimands_in);

}  // namespace covlab
