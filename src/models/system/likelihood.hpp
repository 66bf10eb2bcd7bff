#pragma once

#include "models/common/concentrated.hpp"
#include "models/likelihood.hpp"
#include "models/system/layout.hpp"

namespace covlab::systems {

/// The likelihood of the `active` outcomes in every unit of `table`; the others are integrated out.
/// It is quickest when rows of one pattern stand together.
std::shared_ptr<const Likelihood> make_likelihood(const std::shared_ptr<const Layout>& layout,
                                                  const Table& table, const Units& units,
                                                  const std::vector<int>& active,
                                                  const LikelihoodOptions& options);

/// The same as if everyone were in the first class.
std::shared_ptr<const Likelihood> one_class_likelihood(const std::shared_ptr<const Layout>& layout,
                                                       const Table& table, const Units& units,
                                                       const std::vector<int>& active,
                                                       const LikelihoodOptions& options);

/// The same pooled, with each row by itself.
std::shared_ptr<const Likelihood> pooled_likelihood(const std::shared_ptr<const Layout>& layout,
                                                    const Table& table, const Units& units,
                                                    const std::vector<int>& active,
                                                    const LikelihoodOptions& options);

/// Of all the outcomes in a sample.
std::shared_ptr<const Likelihood> likelihood_of(const std::shared_ptr<const Layout>& layout,
                                                const LikelihoodOptions& options,
                                                const Sample& sample);

/// The rows of a model with `absorb`.
GroupedRows grouped_rows(const std::shared_ptr<const Layout>& layout, const Table& table,
                         const LikelihoodOptions& options);
/// As FiniteMixture::for_em.
std::shared_ptr<const Likelihood> likelihood_for_em(const std::shared_ptr<const Layout>& layout,
                                                    const LikelihoodOptions& options,
                                                    const Sample& sample);

}  // namespace covlab::systems
