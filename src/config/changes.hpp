// A design is the study's own values with some replaced, so one reader serves them all.
#pragma once

#include "config/variants.hpp"

namespace covlab::config {

/// The changes of each design: its own, crossed with its `vary` and then with the study's.
std::vector<std::vector<Node>> list_changes(const Node& study);

/// Whether the change is of the model or the methods, or of the truth as a whole.
bool is_structural(const Node& change);

/// The study with those changes. Constants are under "constants". Throws InputError for what cannot
/// vary.
Node changed_study(Node study, const std::vector<Node>& changes, Variants& variants);

}  // namespace covlab::config
