#include "estimation/ml/pretest.hpp"

#include "estimation/method.hpp"
#include "estimation/ml/maximum_likelihood.hpp"
#include "models/families.hpp"

namespace covlab {
namespace {

/// The free correlations between outcomes, or between latent variables. Those among one choice's
/// differences are left alone, since independent errors do not make them 0.
Names testable_correlations(const Problem& problem, const Structure& structure) {
  const auto share_a_choice = [&](const std::string& one, const std::string& other) {
    return std::ranges::any_of(structure.types, [&](const auto& outcome) {
      const std::string prefix = outcome.first + ".";
      return outcome.second == "nominal" && one.starts_with(prefix) && other.starts_with(prefix);
    });
  };
  Names names;
  for (const CorrelatedGroup& group : problem.parameters.correlated) {
    for (int j = 0; j < group.size(); ++j) {
      for (int i = 0; i < j && !problem.parameters[group.sd[j]].may_vanish; ++i) {
        const int p = group.correlation[pair_index(i, j)];
        if (!problem.parameters.is_restricted(p) && !share_a_choice(group.names[i], group.names[j]))
          add_once(names, problem.parameters[p].name);
      }
    }
  }
  return names;
}

}  // namespace

MaximumLikelihood pairs_options(MaximumLikelihood whole) {
  whole.likelihood.pairwise = true;
  whole.likelihood.mixing = {};
  if (whole.errors != Errors::cluster) whole.errors = Errors::sandwich;
  whole.inference = {};
  return whole;
}

Fit fit_after_pretest(const Pretest& pretest, const Table& data, Random& random, bool detailed) {
  const MaximumLikelihood first = pairs_options(pretest.options);
  const Problem pairs = problem_for(*pretest.model, data, first);
  const Fit found = fit_by_likelihood(pairs, first, random, false);
  if (found.status == Status::failed) return {Status::failed, "the pairs: " + found.message};

  const Names testable = testable_correlations(pairs, pretest.model->structure());
  Values zeros;
  Names held;
  Names untested;
  for (const Estimate& one : found.parameters) {
    if (!contains(testable, one.name)) continue;
    if (std::isnan(one.se)) untested.push_back(one.name);
    if (!(std::abs(one.estimate) < pretest.limit * one.se)) continue;
    zeros[one.name] = 0;
    held.push_back(one.name);
  }
  const auto model = model_holding(pretest.model_text, zeros);
  Fit fit = fit_by_likelihood(problem_for(*model, data, pretest.options), pretest.options, random,
                              detailed);
  fit.iterations += found.iterations;
  fit.evaluations += found.evaluations;
  fit.statistics["ceres_iterations"] += found.statistics.at("ceres_iterations");
  fit.statistics["zeros"] = static_cast<double>(held.size());
  fit.notes["held_at_zero"] = join(held, " ");
  if (!untested.empty()) {
    add_remark(
        fmt::format("left free and untested, for want of a standard error from the pairs: {}",
                    join_some(untested)),
        fit);
  }
  if (found.status == Status::converged) return fit;
  add_remark("in the fit of the pairs, " + found.message, fit);
  if (found.status == Status::not_converged && fit.status != Status::failed)
    fit.status = Status::not_converged;
  return fit;
}

}  // namespace covlab
