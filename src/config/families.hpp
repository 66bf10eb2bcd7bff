// The model families. A new one is a reader here and a line in the list in families.cpp.
#pragma once

#include "config/section.hpp"

namespace covlab::config {

using ReadModel = std::shared_ptr<const Model>(const Node& model, Settings& settings);

/// Reads `model` by its family.
ReadModel read_model;
ReadModel read_probit;

ReadModel read_logit;
ReadModel read_copula;
ReadModel read_mixed_logit;

}  // namespace covlab::config
