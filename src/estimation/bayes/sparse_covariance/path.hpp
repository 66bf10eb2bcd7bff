// The structures that a search has compared.
#pragma once

#include "estimation/bayes/diagnostics.hpp"
#include "models/heterogeneity/random_coefficients.hpp"

namespace covlab::bayes {

struct Candidate {
  Pattern pattern;
  double gap = 0;  ///< as Partition has it
  double training = missing;
  Vector validation{};  ///< by person
  double wald = missing;
  double bic = missing;
  std::optional<Worst> mixed{};  ///< of its own chain
};

/// One choice, for some of the components. The candidates run from sparse to full.
struct Stage {
  std::vector<Candidate> candidates{};
  std::size_t best = 0;  ///< by its score alone
  std::size_t chosen = 0;

  /// The validation log-likelihood of a candidate less the best one's, and its standard error.
  [[nodiscard]] std::pair<double, double> difference(const Candidate& candidate) const;
};

/// As in Tables 3 and 5 of the paper, which number the coefficients by their places in `random`.
Table path_table(const std::vector<Stage>& stages, const std::vector<int>& random);

}  // namespace covlab::bayes
