// How well a fit predicts rows that it has not seen.
#pragma once

#include "study/study.hpp"

namespace covlab {

/// The statistic that holds a score.
inline std::string score_name(const std::string& score) { return "score(" + score + ")"; }
/// The note that says why a fit has none.
inline std::string unscored_name(const std::string& score) { return "unscored(" + score + ")"; }

/// Adds each score's mean over the rows of `holdout` to the fit's statistics, or else a note.
void add_scores(const Definitions& scores, const Method& method, const Table& holdout, Fit& fit);

}  // namespace covlab
