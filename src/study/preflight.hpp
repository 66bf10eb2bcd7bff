#pragma once

#include "study/study.hpp"

namespace covlab {

/// Throws InputError when a program is missing, or a method could not fit any data set of some
/// design.
void require_runnable(const Study& study);

}  // namespace covlab
