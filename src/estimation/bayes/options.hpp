#pragma once

#include "estimation/inference/options.hpp"
#include "estimation/prior/stated.hpp"
#include "models/model.hpp"

namespace covlab::bayes {

struct PriorOptions {
  /// Huang and Wand (2013) give each standard deviation a half-t prior with `df` and `scale`, and
  /// with df 2 each correlation a uniform one. The inverse Wishart, with `df` and `scale` times the
  /// identity, is of all the random coefficients. Lewandowski, Kurowicka and Joe (2009) give a
  /// correlation matrix the density |R|^(eta - 1); the standard deviations are then half-t too.
  enum class Type { huang_wand, inverse_wishart, lkj };
  Type type = Type::huang_wand;
  double df = 2;
  double eta = 2;
  /// Without these two, each coefficient has its own, from the data's scale.
  std::optional<double> scale{};
  std::optional<double> mean_sd{};  ///< of each coefficient's normal prior, centred on 0
  double shares = 4;                ///< of the classes' symmetric Dirichlet prior
  /// Of an inverse Wishart prior: they follow the number of random coefficients, which the levels
  /// of a factor can raise.
  bool has_usual_df = false, has_usual_scale = false;
};

/// How well draws have mixed, or how well they must.
struct Mixed {
  double r_hat;
  double effective_size;
};

/// Of a fit that is `converged`.
inline constexpr Mixed usual_limits{1.05, 100};
/// Those of Vehtari et al. (2021).
inline constexpr Mixed strict_limits{1.01, 400};

struct SamplerOptions {
  bool is_hamiltonian = false;
  int iterations = 20000;  ///< for each chain, the burn-in included
  int burn_in = 10000;
  int thin = 5;
  int chains = 4;
  std::optional<Mixed> until{};  ///< the chains stop once they meet it, or else at `iterations`
  double acceptance = 0.8;       ///< what a Hamiltonian chain tunes its step to
  PriorOptions prior{};
  Inference inference{};

  /// The most draws that a chain keeps, once it has given up that many iterations.
  [[nodiscard]] int kept(int given_up = 0) const {
    return (iterations - given_up - burn_in) / thin;
  }
};

struct MiscOptions {
  enum class Selection { validation, wald_bic, one_se };
  Selection selection = Selection::validation;
  double validation = 1.0 / 3;  ///< the share of the people held out
  bool by_blocks = false;       ///< follow the number of blocks p, and not of elements k
  bool select_random = false;   ///< section 5.1: a variance may be 0 too
  bool shares_budget = true;    ///< section 5.3: the classes have one level of sparsity together
  int draws = 256;              ///< for each person's log-likelihood
  int solver_nodes = 1000;      ///< for each integer programme
  SamplerOptions path{};        ///< the one chain of each structure, which starts near its answer
};

/// `model` offers a posterior. A `detailed` fit has the draws, each person's posterior mean and the
/// diagnostics.
Fit fit_by_sampling(const Model& model, const Table& data, const SamplerOptions& options,
                    Random& random, bool detailed);

/// The same for any likelihood. Without a `prior`, each parameter has a wide one.
Fit fit_by_mcmc(const Model& model, const Table& data, const SamplerOptions& options,
                const LikelihoodOptions& likelihood, const std::optional<StatedPrior>& prior,
                Random& random, bool detailed);

/// Algorithm 2 of Aboutaleb, Danaf, Xie and Ben-Akiva. The fit also has the path.
Fit fit_by_misc(const Model& model, const Table& data, const SamplerOptions& sampler,
                const MiscOptions& options, Random& random, bool detailed);

}  // namespace covlab::bayes
