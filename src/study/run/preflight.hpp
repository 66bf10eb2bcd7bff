#pragma once

#include "study/study.hpp"

namespace covlab {

/// Throws InputError for a missing program, for a method that cannot fit a design's data whatever
/// their values, and for a parameter or a score that no method has. Returns warnings of
/// comparisons that may mislead.
Names require_runnable(const Study& study);

}  // namespace covlab
