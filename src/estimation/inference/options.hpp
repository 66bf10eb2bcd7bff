#pragma once

#include "base/quantile.hpp"
#include "covlab/fit.hpp"

namespace covlab {

/// What a config asks of every estimator.
struct Inference {
  double level = usual_level;
  /// Even in a study, a fit has what a test needs: its covariances and its sample's checksum.
  bool is_tested = false;
  bool predicts = false;  ///< likewise what a prediction needs: the levels that it found
  /// A point, by parameter_key(), whose classes and signs the estimates take once they are found.
  /// Where it says nothing, the model's conventions hold.
  Values labels{};
};

}  // namespace covlab
