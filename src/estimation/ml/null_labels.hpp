// A restriction such as b|class=1 = 2 speaks of the class that the full fit calls 1. Left alone,
// the restricted fit would give that label to whichever class suits it, or reverse a construct.
#pragma once

#include "estimation/ml/options.hpp"

namespace covlab {

struct FittedModel {
  const Model& model;
  const Fit& fit;
};

/// The restricted model's maximum among the points that have the full fit's labels. That is its own
/// fit wherever no label is arbitrary. Only the estimates, the log-likelihood and the status
/// change.
Fit with_labels_of(const FittedModel& full, const FittedModel& restricted,
                   MaximumLikelihood options, const Table& data);

}  // namespace covlab
