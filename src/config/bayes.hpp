#pragma once

#include "config/section.hpp"

namespace covlab::config {

inline const Names gibbs_keys{"iterations", "burn_in", "thin", "chains", "prior"};
inline const Names misc_keys{"validation", "sparsity",        "select_random",
                             "draws",      "path_iterations", "solver_seconds"};

/// Completes a method whose estimator is `gibbs` or `misc`, and whose model is set.
void read_bayes(const Section& section, bool is_misc, Method& method);

}  // namespace covlab::config
