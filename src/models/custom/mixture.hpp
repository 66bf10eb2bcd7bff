// Classes of a custom model: those of `classes`, or the terms of a likelihood that is written as
// log_sum_exp(a, b, ...) or as log(A + B + ...).
#pragma once

#include "models/custom/likelihood.hpp"
#include "models/problem.hpp"

namespace covlab::custom {

/// The logarithm of each such term; none if the formula has another form.
std::vector<Expression> mixture_terms(const Spec& spec);

/// It is empty for a model with no classes, and for a formula's terms inside an integral.
FiniteMixture finite_mixture(const std::shared_ptr<const Source>& source);

}  // namespace covlab::custom
