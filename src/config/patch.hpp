// A model with changes: a JSON merge patch (RFC 7386), in which an object also patches a list of
// named items by their names, and a parameter is found under any spelling.
#pragma once

#include "json/node.hpp"
#include "models/model.hpp"

namespace covlab::config {

/// `model` may be null. Throws InputError for a null that is misspelt, and so removes nothing.
json::Node patched(const json::Node* model, const json::Node& patch);

/// Throws InputError unless each parameter that `patch` takes out of `fixed` is free in `result`,
/// and each `let` that it adds is used there.
void require_effective(const json::Node* model, const json::Node& patch, const Model& result);

}  // namespace covlab::config
