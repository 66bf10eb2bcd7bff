#pragma once

#include "base/text.hpp"

namespace covlab {

struct CovarianceOptions {
  std::string parameterization = "strict";
  double lambda = 1;  ///< the scale of the logistic function in `spherical` and `radial`
};

/// The names that CovarianceOptions::parameterization may take; the default comes first.
Names parameterization_names();

}  // namespace covlab
