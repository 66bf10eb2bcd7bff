#pragma once

#include "study/study.hpp"

namespace covlab {

/// Throws InputError for a missing program, for a method that cannot fit a design's data whatever
/// their values, and for a stopping rule on a parameter that no method estimates. Returns warnings
/// of methods whose estimates are not on the scale of the truth.
Names require_runnable(const Study& study);

}  // namespace covlab
