// The diagnostics of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). Each takes a column of
// at least four draws for each chain, and splits the chains in two.
#pragma once

#include "estimation/bayes/options.hpp"
#include "linalg/matrix.hpp"

namespace covlab::bayes {

struct Diagnosis {
  double r_hat;  ///< the larger of those of the ranks, and of the ranks of distance from the median
  double bulk;   ///< the effective size of the ranks
  double tail;   ///< the lesser of those of the 5% and 95% quantiles
};

/// All are missing where the draws are constant or not finite.
Diagnosis diagnose(const Matrix& chains);

/// For the mean of the draws as they are.
double effective_size(const Matrix& chains);

/// The quantities that have mixed worst.
struct Worst : Mixed {
  Worst() : Mixed{1, infinity} {}
  void include(const std::string& name, const Diagnosis& diagnosis);
  [[nodiscard]] bool meets(const Mixed& limits) const {
    return r_hat <= limits.r_hat && effective_size >= limits.effective_size;
  }
  /// Their figures, beside the limits.
  [[nodiscard]] std::string against(const Mixed& limits) const;

  std::string of_r_hat, of_size;
};

}  // namespace covlab::bayes
