#pragma once

#include "models/model.hpp"

namespace covlab {

/// The data with the model's predictions at the estimates, for a formula to use. A custom model
/// also computes the `wanted` names. Long data get a row for each situation.
Table with_predictions(const Model& model, const Table& data, const Fit& fit, Names wanted);

}  // namespace covlab
