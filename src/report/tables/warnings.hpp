#pragma once

#include "study/measures/performance.hpp"

namespace covlab {

/// What a reader of a study's tables should know of the fits behind them.
Names warnings_of(const Results& results, const Summary& summary);

}  // namespace covlab
