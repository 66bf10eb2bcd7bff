// The split-panel jackknife (Dhaene and Jochmans 2015). A bias of the order 1/T doubles in half of
// the periods, so twice the estimate less the mean of the halves' estimates is free of it.
#pragma once

#include "estimation/method.hpp"

namespace covlab {

/// The method, with its estimates corrected. The variance is unchanged to the first order, so it
/// keeps its errors.
Method split_over_periods(Method method);

}  // namespace covlab
