// Classes of a custom model: those of `classes`, or the terms of a likelihood that is written as
// log_sum_exp(a, b, ...) or as log(A + B + ...).
#pragma once

#include "models/custom/likelihood.hpp"
#include "models/problem.hpp"

namespace covlab::custom {

/// The logarithm of each such term; none if the formula has another form.
std::vector<Expression> mixture_terms(const Spec& spec);

/// The mean of those terms, whose maximum has every class fitted to all the rows alike.
std::shared_ptr<const Likelihood> with_classes_alike(const std::shared_ptr<const Layout>& layout,
                                                     const Sample& sample);

/// It is empty for a model with no classes. A formula's terms inside an integral have no EM.
FiniteMixture finite_mixture(const std::shared_ptr<const Source>& source);

}  // namespace covlab::custom
