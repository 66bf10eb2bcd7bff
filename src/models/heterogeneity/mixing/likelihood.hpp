// The one integrator over people's own coefficients.
#pragma once

#include "models/heterogeneity/mixing/integrand.hpp"
#include "models/model.hpp"

namespace covlab::mixing {

struct Mixed {
  People people;
  Normals within;  ///< what is integrated over anew in each row
  ParameterSet parameters;
  /// The pooled likelihood.
  std::shared_ptr<const Likelihood> pooled;
};

std::shared_ptr<const Likelihood> integrate_over_people(Mixed mixed, const MixingOptions& options);

}  // namespace covlab::mixing
