// Arellano and Bond's (1991) tests of serial correlation in the differenced residuals. Errors that
// are uncorrelated in levels have it at the first order, and not at the second.
#pragma once

#include "estimation/delta_method.hpp"
#include "models/moments.hpp"
#include "sample/sampling_design.hpp"

namespace covlab::gmm {

/// "AR(1)" and "AR(2)", whose statistics are standard normal, as far as the periods allow.
/// `errors` have their influence by row.
std::vector<HypothesisTest> serial_tests(const Moments& moments, const Groups& units,
                                         const Vector& natural, const ParameterErrors& errors);

}  // namespace covlab::gmm
