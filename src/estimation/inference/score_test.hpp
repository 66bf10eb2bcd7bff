#pragma once

#include "estimation/inference/ratio_test.hpp"
#include "estimation/method.hpp"

namespace covlab {

/// The score test of the narrow fit's model within that of `method`, which maximises a likelihood
/// and has made the wide fit. Only the names of the wide fit's parameters are used. Throws
/// InputError where the test does not apply.
HypothesisTest score_test(const Method& method, const Table& data, const TestedFit& narrow,
                          const TestedFit& wide);

}  // namespace covlab
