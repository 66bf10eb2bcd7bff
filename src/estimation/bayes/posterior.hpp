// A model with random coefficients, bound to data, and its posterior under any block structure.
#pragma once

#include "estimation/bayes/sampled.hpp"

namespace covlab::bayes {

class Posterior {
 public:
  /// Fits the pooled logit, which gives the chains their starts and scales.
  Posterior(const Model& model, const Table& data);

  [[nodiscard]] const Hierarchy& hierarchy() const { return hierarchy_; }
  [[nodiscard]] const Sample& rows() const { return hierarchy_.pooled.sample; }
  [[nodiscard]] std::vector<int> everyone() const;
  [[nodiscard]] Panel panel(const std::vector<int>& people) const;
  /// Under the model's own blocks.
  [[nodiscard]] Mixture stated() const;
  /// Under full matrices, or under a pattern.
  [[nodiscard]] Mixture patterned(const std::optional<Pattern>& pattern = {}) const;
  [[nodiscard]] Prior prior(const PriorOptions& options, const Mixture& mixture) const {
    return {options, mixture, scales_};
  }
  /// As ChainSetup::members.
  [[nodiscard]] Matrix members(const Panel& panel) const;
  [[nodiscard]] ChainSetup setup(const Panel& panel, const Mixture& mixture, const Prior& prior,
                                 const SamplerOptions& options) const;

  /// Runs the chains: each from `start` if there is one, or else from its own dispersed start.
  [[nodiscard]] Sampled sample(const Panel& panel, const Mixture& mixture,
                               const SamplerOptions& options, std::uint64_t key,
                               const std::optional<Vector>& start = {}) const;

  /// Each person's log-likelihood at the natural parameters of any pattern, by importance sampling.
  /// A person always has the same points, so differences are precise.
  [[nodiscard]] std::function<Vector(const Vector&)> log_likelihoods(int draws) const;

 private:
  void measure_scales();
  [[nodiscard]] Vector dispersed_start(const Mixture& mixture, Random& stream) const;

  Hierarchy hierarchy_;
  Vector pooled_;
  Matrix information_;
  Scales scales_;
};

}  // namespace covlab::bayes
