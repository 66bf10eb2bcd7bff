#pragma once

#include "config/methods.hpp"

namespace covlab::config {

/// Gives `method`, which was read from `node`, those of the file's `tests` that apply to it.
/// `methods` are the nodes of all the file's.
void add_tests(const Node& tests, const std::vector<Node>& methods, const Node& node,
               const MethodContext& context, Method& method);

/// Throws InputError for a test that is not among those `made`.
void require_all_made(const Node& tests, const Names& made);

}  // namespace covlab::config
