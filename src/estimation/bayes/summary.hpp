// From a posterior's draws to a fit.
#pragma once

#include "estimation/bayes/posterior.hpp"

namespace covlab::bayes {

/// The posterior means, standard deviations and intervals, with the verdict on the chains. `centre`
/// is a typical point.
Fit posterior_fit(const Estimands& estimands, const Sampled& sampled, const Vector& centre,
                  const SamplerOptions& options, bool detailed);

/// Samples for everyone, and reports. `start` is as in Posterior::sample().
Fit sampled_fit(const Posterior& posterior, const Mixture& mixture, const SamplerOptions& options,
                std::uint64_t key, bool detailed, const std::optional<Vector>& start = {});

/// Marks the fit `not_converged`, with the figures and a remedy. `whose` names the chains, and
/// `key` what makes them longer.
void report_unmixed(std::string_view whose, const Worst& worst, const Mixed& limits,
                    const SamplerOptions& options, std::string_view key, Fit& fit);

/// The key that makes these chains longer.
inline std::string_view length_key(const SamplerOptions& options) {
  return options.until ? "max_iterations" : "iterations";
}

}  // namespace covlab::bayes
