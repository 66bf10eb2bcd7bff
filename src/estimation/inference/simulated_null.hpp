// A test whose p-value is simulated: data are drawn from the fit of the null's model, and the
// statistic is found again in each set (Davidson and MacKinnon 2000).
#pragma once

#include "estimation/method.hpp"

namespace covlab {

struct SimulatedTest {
  HypothesisTest test;
  int failed;  ///< resamples without a statistic, which are left out
};

/// `hypothesis` has `resample`. Throws InputError when the test cannot be made.
SimulatedTest simulated_test(const Hypothesis& hypothesis, const Table& table, const Fit& null,
                             Random& random, const FitContext& context);

}  // namespace covlab
