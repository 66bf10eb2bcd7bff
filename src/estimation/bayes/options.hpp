#pragma once

#include "estimation/inference.hpp"
#include "models/model.hpp"

namespace covlab::bayes {

struct Prior {
  /// Huang and Wand (2013) give each standard deviation a half-t prior with `df` and `scale`, and
  /// with df 2 each correlation a uniform one. Otherwise the covariance of all the random
  /// coefficients is inverse Wishart with `df` and `scale` times the identity.
  bool huang_wand = true;
  double df = 2;
  double scale = 10;
  double mean_sd = 100;  ///< of the normal prior, centred on 0, of each mean and common coefficient
};

struct GibbsOptions {
  int iterations = 20000;  ///< for each chain, the burn-in included
  int burn_in = 10000;
  int thin = 5;
  int chains = 4;
  Prior prior;
  Inference inference{};
};

struct MiscOptions {
  double validation = 1.0 / 3;  ///< the share of the people held out
  bool by_blocks = false;       ///< follow the number of blocks p, and not of elements k
  bool select_random = false;   ///< section 5.1: a variance may be 0 too
  int draws = 256;              ///< for each person's log-likelihood
  int path_iterations =
      10000;  ///< of the one chain for each structure, which starts near its answer
  double solver_seconds = 10;  ///< for each integer programme
};

/// Algorithm 1 of Aboutaleb, Danaf, Xie and Ben-Akiva. `model` offers a posterior. A `detailed` fit
/// has the draws, each person's posterior mean and the diagnostics.
Fit fit_by_gibbs(const Model& model, const Table& data, const GibbsOptions& options, Random& random,
                 bool detailed);

/// Their Algorithm 2. A `detailed` fit also has the path.
Fit fit_by_misc(const Model& model, const Table& data, const GibbsOptions& gibbs,
                const MiscOptions& options, Random& random, bool detailed);

}  // namespace covlab::bayes
