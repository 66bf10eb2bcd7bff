#pragma once

#include "models/system/layout.hpp"

namespace covlab::systems {

/// The likelihood of the `active` outcomes in every row of `table`; the others are integrated out.
/// It is quickest when rows of one pattern stand together.
std::unique_ptr<Likelihood> make_likelihood(const std::shared_ptr<const Layout>& layout,
                                            const Table& table, const std::vector<double>& weights,
                                            const std::vector<int>& active,
                                            const LikelihoodOptions& options);

}  // namespace covlab::systems
