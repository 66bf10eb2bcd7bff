// A likelihood times a prior, which the search and the sampler take as they take any likelihood.
#pragma once

#include "estimation/prior/stated.hpp"
#include "models/problem.hpp"

namespace covlab {

/// A log density of the natural parameters, up to a constant.
struct LogPrior {
  /// With its slopes. `likelihood` is that at the same point, with its B if the prior `uses_data`.
  std::function<Sloped(const Vector& natural, const Evaluation& likelihood)> at;
  std::vector<int> parameters{};  ///< those that it depends on, as the user stated them
  bool uses_data = false;
  /// The likelihood with this prior in it, where that has a form that is quicker than their sum.
  std::shared_ptr<const Likelihood> combined{};
};

/// The problem with a recentring that leaves densities as they are.
Problem bind_for_prior(const Model& model, const Table& data, LikelihoodOptions options);

/// From a density of those parameters, as the user stated them and not as they are recentred.
LogPrior of_stated(const Problem& problem, std::vector<int> parameters,
                   std::function<Sloped(const Vector&)> density);

LogPrior log_prior_of(const Problem& problem, const StatedPrior& stated);

/// The problem with the prior added to its log-likelihood. The data need no longer identify it.
Problem penalised(Problem problem, const LogPrior& prior);
Problem penalised(Problem problem, const StatedPrior& stated);

}  // namespace covlab
