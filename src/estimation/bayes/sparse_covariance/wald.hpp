// Choosing blocks from one posterior of the full matrix. With m and V the posterior mean and
// covariance of the entries that a partition excludes, its Wald statistic is m'V⁻¹m.
#pragma once

#include "linalg/matrix.hpp"

namespace covlab::bayes {

struct Tested {
  std::vector<std::vector<int>> blocks;  ///< sorted, each and together
  double wald = infinity;
  double bic = infinity;  ///< that, with the penalty for each entry kept
};

/// Up to so many variables every partition is tried; one fewer where a variance may be 0.
inline constexpr int most_listed_coefficients = 9;

/// The best partition for each number of entries kept, from sparse to full. `triangles` has a row
/// for each draw of the matrix's lower triangle. With `select_random` a variable may be in no
/// block. With `searches`, or too many variables, they are the best that a local search has met.
std::vector<Tested> wald_path(const Matrix& triangles, int size, bool select_random, double penalty,
                              bool searches = false);

}  // namespace covlab::bayes
