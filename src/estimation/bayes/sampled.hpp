// Runs chains side by side, and decides when they have drawn enough.
#pragma once

#include "estimation/bayes/chain.hpp"
#include "estimation/bayes/diagnostics.hpp"

namespace covlab::bayes {

/// The chains of one posterior together.
struct Sampled {
  Matrix draws{};  ///< of the natural parameters, chain after chain
  int chains = 0;
  int iterations = 0;  ///< of each, with the burn-in
  /// A row for each person in the order of Panel::ids, and a column for each coefficient.
  Matrix person_means{};
  double acceptance = missing;
  int divergences = 0;
  Worst worst{};  ///< of the coefficients, the covariances and the shares
};

/// Only the draws decide when to stop, so neither the threads nor the clock can change a result.
/// `judge` may relabel the draws, and sets which have mixed worst.
Sampled run_chains(const SamplerOptions& options, const std::vector<std::unique_ptr<Chain>>& chains,
                   const std::function<void(Sampled&)>& judge);

/// Those of a mixed logit.
Sampled run_chains(const ChainSetup& setup, const std::vector<std::unique_ptr<Chain>>& chains);

}  // namespace covlab::bayes
