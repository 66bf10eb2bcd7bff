#pragma once
// A ranking in long data. Under independent Gumbel errors it is a series of choices: the first
// among all the alternatives, the second among the rest, and so on (Beggs, Cardell and Hausman
// 1981).

#include "models/families.hpp"

namespace covlab {

/// Whether the model has an outcome of type `ranked`.
bool is_ranked(const json::Node& model);

ReadModel read_ranked;

}  // namespace covlab
