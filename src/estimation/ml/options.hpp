#pragma once

#include <optional>

#include "estimation/inference/options.hpp"
#include "estimation/prior/stated.hpp"
#include "models/model.hpp"

namespace covlab {

enum class Errors { hessian, opg, sandwich, cluster, bootstrap, none };

inline const Names error_names{"hessian", "opg", "sandwich", "cluster", "bootstrap", "none"};

/// Where plain BFGS stops, in Ceres's terms, on the mean log-likelihood.
struct Tolerances {
  double gradient = 1e-8;
  double function = 0;
  double parameter = 0;
};

struct OptimizerOptions {
  bool plain_bfgs = false;
  Tolerances tolerances;
  int max_iterations = 1000;
  /// A fit has converged when g'H⁻¹g is below this, with H minus the Hessian. The
  /// estimates are then within its square root of the optimum, in standard errors.
  double convergence = 1e-8;
  bool convergence_is_stated = false;  ///< otherwise it is looser on random points

  /// Plain BFGS is for studies of the optimiser itself, so it gets no help that was not asked for.
  [[nodiscard]] bool may_be_helped() const { return !plain_bfgs && max_iterations > 0; }
};

/// An estimator that maximises a likelihood, full or pairwise.
struct MaximumLikelihood {
  LikelihoodOptions likelihood;
  OptimizerOptions optimizer;
  Errors errors = Errors::hessian;
  bool sensitivity_from_pairs = false;  ///< Godambe's H from the pairs' outer products
  /// With 1, one local optimisation. Otherwise the search looks further wherever several maxima are
  /// common, and takes the rest of this number from random starts.
  std::optional<int> starts;
  int resamples = 500;
  bool t_intervals = false;
  std::optional<StatedPrior> prior{};  ///< is added to the log-likelihood
  Inference inference{};

  /// Whether the errors rest on the Hessian.
  [[nodiscard]] bool needs_curvature() const {
    const bool is_sandwich = errors == Errors::sandwich || errors == Errors::cluster;
    return errors == Errors::hessian || (is_sandwich && !sensitivity_from_pairs);
  }
};

}  // namespace covlab
