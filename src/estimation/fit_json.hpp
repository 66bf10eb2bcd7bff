// A fit as JSON: the output of `fit --json`, a saved fit, and a run's record.
#pragma once

#include "covlab/fit.hpp"
#include "readers/frame.hpp"

namespace covlab {

/// An object with a list for each column.
Json to_json(const Table& table);
Table table_from_json(const Json& json);
Json to_json(const Fit& fit);
/// Throws std::runtime_error, saying what is wrong. Only `parameters` is required.
Fit fit_from_json(const Json& json);

}  // namespace covlab
