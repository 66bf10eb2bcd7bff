// A model with random coefficients, bound to data, and its posterior under any block structure.
#pragma once

#include "estimation/bayes/chain.hpp"
#include "models/hierarchy.hpp"

namespace covlab::bayes {

class Posterior {
 public:
  /// Fits the pooled logit, which gives the chains their starts and scales.
  Posterior(const Model& model, const Table& data);

  [[nodiscard]] const RandomCoefficients& random() const { return hierarchy_.random; }
  [[nodiscard]] std::vector<int> everyone() const;
  [[nodiscard]] Panel panel(const std::vector<int>& people) const;

  /// Runs the chains: each from `start` if there is one, or else from its own dispersed start.
  [[nodiscard]] std::vector<Draws> sample(const Panel& panel, const Blocks& blocks,
                                          const GibbsOptions& options, std::uint64_t key,
                                          const std::optional<Mixing>& start = {}) const;
  /// The posterior mean of the population.
  [[nodiscard]] Mixing mean_of(const std::vector<Draws>& chains) const;
  /// Samples for everyone, and reports.
  [[nodiscard]] Fit fit(const Blocks& blocks, const GibbsOptions& options, std::uint64_t key,
                        bool detailed) const;

  /// Each of these people's log-likelihood under a population, by importance sampling. Every
  /// population has the same points for the same person, so their differences are precise.
  [[nodiscard]] std::function<Vector(const Mixing&)> log_likelihoods(const std::vector<int>& people,
                                                                     int draws) const;

 private:
  [[nodiscard]] Mixing dispersed_start(Random& stream) const;
  [[nodiscard]] Table person_means(const Panel& panel, const std::vector<Draws>& chains) const;

  [[nodiscard]] const Sample& rows() const { return hierarchy_.pooled.sample; }

  Hierarchy hierarchy_;
  Vector pooled_;
  Matrix information_;
  std::vector<int> fixed_;
  Matrix held_;  // as ChainSetup::held
};

}  // namespace covlab::bayes
