// The numbers between 0 and 1 from which a random rule makes its points. Each is a function of the
// rule, the person, the dimension and its place, so none depends on how people are grouped.
#pragma once

#include <memory>

#include "models/heterogeneity/mixing/point_rule.hpp"

namespace covlab::mixing {

class Uniforms {
 public:
  virtual ~Uniforms() = default;
  /// Writes that person's numbers in that dimension, from the `first` on.
  virtual void fill(int person, int dimension, Index first, Index count, double* out) const = 0;
};

/// For a random rule that is not antithetic.
std::unique_ptr<const Uniforms> uniforms_of(const PointRule& rule, int dimensions);

}  // namespace covlab::mixing
