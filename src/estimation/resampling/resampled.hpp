#pragma once

#include "estimation/method.hpp"

namespace covlab {

/// The method, with its errors and intervals from resamples.
Method resampled(Method method, const Resampling& options);

}  // namespace covlab
