#pragma once

#include "models/heterogeneity/labelling.hpp"

namespace covlab {

/// Matches the classes and signs of a fit from outside to `labels`, by the names that the true
/// model has for its parameters. A fit that holds any of those which would move has chosen its own
/// labels, and keeps them.
void match_by_name(const Labelling& of_true_model, const Values& labels, Fit& fit);

}  // namespace covlab
