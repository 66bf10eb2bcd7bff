// Problem (P) of Aboutaleb, Danaf, Xie and Ben-Akiva. Under the Frobenius norm it is to choose the
// blocks that keep the largest sum of squares of the posterior mean covariance.
#pragma once

#include "linalg/matrix.hpp"

namespace covlab::bayes {

struct Sparsity {
  bool by_blocks = false;      ///< at least `level` blocks; otherwise at most `level` elements
  bool select_random = false;  ///< a variable may be in no block, and lose its variance too
};

struct Partition {
  std::vector<std::vector<int>> blocks;  ///< sorted, each and together
  double kept = 0;                       ///< the sum of squares inside them
  double gap = 0;  ///< how much more might be kept, as a share; 0 when proved best

  [[nodiscard]] int elements() const;
};

inline constexpr int most_exact_coefficients = 15;

/// The best partition at every level from 0 to n² (or n), by a dynamic programme over subsets. A
/// level that nothing meets has `kept` at -∞.
std::vector<Partition> best_partitions(const Matrix& covariance, const Sparsity& sparsity);

/// Throws InputError in a build without CBC.
void require_integer_solver();

/// The best partition at one level that CBC finds in so many nodes of its tree.
Partition solve_integer_programme(const Matrix& covariance, const Sparsity& sparsity, int level,
                                  int nodes);

/// The distinct answers over all levels, from sparse to full, by whichever method suits the size.
std::vector<Partition> partition_path(const Matrix& covariance, const Sparsity& sparsity,
                                      int nodes);

/// The same for several matrices under one budget (equations 5.6 to 5.9), from the path of each.
std::vector<std::vector<Partition>> joint_path(const std::vector<std::vector<Partition>>& paths,
                                               const Sparsity& sparsity);

}  // namespace covlab::bayes
