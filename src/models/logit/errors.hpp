// The errors of the family `logit`.
#pragma once

#include "models/system/spec.hpp"

namespace covlab::logit {

struct Nest {
  std::string name;
  std::vector<int> members;  ///< positions among the alternatives
};

using SharedErrors = std::shared_ptr<const systems::ErrorModel>;

/// Generalised nested logit. Without overlaps it is the nested logit, and without nests the
/// conditional logit.
SharedErrors nested_errors(const Names& alternatives, std::vector<Nest> nests);
/// Paired combinatorial logit: a nest for each pair, with equal allocations.
SharedErrors paired_errors(const Names& alternatives);
/// Independent Gumbel errors, each with its own scale; the first has scale 1.
SharedErrors heteroscedastic_errors(const Names& alternatives);

/// The errors of several outcomes, which are independent given the latent variables. Those of a
/// binary or an ordinal one are logistic, and those of a continuous one normal. `of_choice` is null
/// where there is no nominal one.
SharedErrors independent_errors(SharedErrors of_choice);

}  // namespace covlab::logit
