// Which terms make up a likelihood. The full likelihood is one layer, in which a row has a term for
// each independent group of outcomes. The pairwise one has a layer for each pair.
#pragma once

#include "models/probit/term.hpp"

namespace covlab::probit {

struct Layer {
  std::vector<int> outcomes;
  std::vector<Term> terms{};
};

/// `block` tells these rows' quasi-random points from those of other blocks.
std::vector<Layer> make_layers(const NormalErrors& errors, const Equations& equations,
                               const LikelihoodOptions& options, std::size_t block);

}  // namespace covlab::probit
