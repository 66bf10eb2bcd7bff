#pragma once

#include "base/quantile.hpp"

namespace covlab {

/// What a config asks of every estimator.
struct Inference {
  double level = usual_level;
  /// Even in a study, a fit has what a test needs: its covariances and its sample's checksum.
  bool is_tested = false;
};

}  // namespace covlab
