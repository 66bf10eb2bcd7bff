// Coefficients that vary anew in each of a person's rows. To the integrator each row is then a
// person, inside the integral over people.
#pragma once

#include "models/heterogeneity/mixing/integrand.hpp"
#include "models/heterogeneity/mixing/point_rule.hpp"

namespace covlab::mixing {

struct WithinRule {
  PointRule points{};
  /// They lie around each row's own mode, found anew at each outer point. The scores ignore that
  /// move, so the nodes must be as many as the tolerance asks, and not a number that was stated.
  bool adapts = false;
};

/// The same people, with each row's likelihood integrated over `within`.
People with_within(People people, const Normals& within);

}  // namespace covlab::mixing
