// One Markov chain of the Gibbs sampler.
#pragma once

#include "estimation/bayes/options.hpp"
#include "models/mixed_logit/panel.hpp"

namespace covlab::bayes {

using mixed_logit::Panel;

/// A population over all the model's parameters; one that is not random has variance 0.
struct Mixing {
  Vector mean;
  Matrix covariance;
};

struct ChainSetup {
  const Panel& panel;
  std::vector<int> random;  ///< the parameters that the model declares random
  Blocks blocks;
  Mixing start;
  std::vector<int> fixed;  ///< parameters whose mean stays at its start
  /// Over all the parameters: a fixed sd on the diagonal, a fixed corr off it, and else missing.
  Matrix held;
  Matrix information;  ///< of the pooled logit, which shapes the step of the common coefficients
};

struct Draws {
  Matrix means;         ///< a row for each draw kept
  Matrix covariances;   ///< lower triangles over ChainSetup::random
  Matrix person_means;  ///< a row for each person in the order of Panel::ids, a column for each
                        ///< parameter
  double acceptance = missing;
};

/// Memory grows with the people and with the draws kept, but not with their product.
Draws run_chain(const ChainSetup& setup, const GibbsOptions& options, Random& random);

}  // namespace covlab::bayes
