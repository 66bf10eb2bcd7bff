// A fit as JSON: the output of `fit --json`, a saved fit, a run's record, and a program's reply.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "covlab/fit.hpp"

namespace covlab {

using Json = nlohmann::ordered_json;

/// An object with a list for each column.
Json to_json(const Table& table);
Json to_json(const Fit& fit);
/// Throws std::runtime_error, saying what is wrong. Only `parameters` is required.
Fit fit_from_json(const Json& json);
/// Never throws on text that is not UTF-8. A negative `indent` gives one line.
std::string dump(const Json& json, int indent = -1);

}  // namespace covlab
