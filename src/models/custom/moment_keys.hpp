#pragma once

#include "models/custom/spec.hpp"

namespace covlab::custom {

/// `moments`: each is a formula, or a residual with a list of instruments. The spec has its data
/// options.
void read_moments(const json::Section& model, Spec& spec);

}  // namespace covlab::custom
