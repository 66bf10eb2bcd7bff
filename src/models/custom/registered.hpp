// Models that a program has registered. Each is a custom model whose formulas are routines.
#pragma once

#include "covlab/model.hpp"
#include "models/custom/spec.hpp"

namespace covlab::custom {

const std::map<std::string, ModelDefinition>& registered_models();

/// Gives its parameters, bounds and covariances to the spec.
void declare_registered(const std::string& name, Spec& spec);

/// Gives it the log-likelihood and the outcomes. The spec's scope has the declarations.
void define_registered(const std::string& name, Spec& spec);

}  // namespace covlab::custom
