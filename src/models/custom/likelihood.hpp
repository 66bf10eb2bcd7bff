#pragma once

#include "models/custom/rows.hpp"

namespace covlab::custom {

/// A log-likelihood's formula with a sample's data.
struct Source {
  std::shared_ptr<const Layout> layout;
  std::shared_ptr<const Compiled> compiled;
  Matrix data;
  Units units;
  LikelihoodOptions options;
};

/// Its rows, each at coefficients of its own.
mixing::BindRows binder_of(const std::shared_ptr<const Source>& source);
/// Pooled, with each row by itself.
std::shared_ptr<const Likelihood> pooled_likelihood(const Source& source);

/// As if everyone were in the first class.
std::shared_ptr<const Likelihood> one_class_likelihood(
    const std::shared_ptr<const Source>& source, const std::shared_ptr<const Likelihood>& pooled);

}  // namespace covlab::custom
