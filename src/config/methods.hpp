#pragma once

#include "estimation/method.hpp"

namespace covlab::config {

using namespace json;

/// `model` is the file's own model, or null. Programs run in `folder`.
Method read_method(const Node& method, const Node* model, const Path& folder);

/// The model that a method fits: the file's, with the method's patch.
Node model_of(const Node& method, const Node* model);

/// The `command` of a method or a DGP. The content of each file that it names joins the settings.
Command read_command(const Section& section, const Path& folder);

/// Seconds. It is finite for a program, so that one which hangs cannot stop a study.
inline constexpr double default_command_limit = 600;

}  // namespace covlab::config
