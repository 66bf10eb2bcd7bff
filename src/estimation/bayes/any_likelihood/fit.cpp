// Samples any likelihood times a prior. The search for a maximum finds where the mass lies, and
// plans the integration there; the chains start around the mode in θ.
#include "estimation/bayes/any_likelihood/default_prior.hpp"
#include "estimation/bayes/any_likelihood/theta_posterior.hpp"
#include "estimation/bayes/summary.hpp"
#include "estimation/method.hpp"
#include "estimation/ml/search/accuracy.hpp"
#include "estimation/ml/search/multistart.hpp"
#include "estimation/ml/search/verdict.hpp"
#include "models/heterogeneity/labelling.hpp"

namespace covlab::bayes {
namespace {

std::vector<int> moving_parameters(const Problem& problem) {
  std::vector<int> moving = first_integers(problem.parameters.size());
  std::erase_if(moving, [&](int p) { return !problem.domain.moves(p); });
  return moving;
}

/// Each draw takes the classes and signs of the mode.
Sampled sample_around(const Problem& problem, ThetaPosterior& posterior,
                      const optimise::Point& mode, const SamplerOptions& options,
                      std::uint64_t key) {
  const Whitening spread = whiten(mode.opg);
  const Transform::Image image = problem.domain.image(mode.natural);
  if (!spread.undetermined.empty()) {
    std::vector<int> lost = moving_parameters(problem);
    std::erase_if(lost, [&](int p) { return image.jacobian(p, spread.undetermined).isZero(0); });
    reject(
        R"(neither the data nor the prior determine {}. Give them a proper prior, or hold some with "fixed".)",
        join_some(problem.parameters.names_at(lost)));
  }
  std::vector<std::unique_ptr<Chain>> chains;
  for (int c = 0; c < options.chains; ++c)
    chains.push_back(hamiltonian_chain(posterior.target(mode.natural, spread.factor), options,
                                       fmt::format("{}/chain/{}", key, c)));
  const Vector precision =
      product(image.jacobian, spread.factor).rowwise().squaredNorm().unaryExpr([](double variance) {
        return variance > 0 ? 1 / variance : 0;
      });
  return run_chains(options, chains, [&](Sampled& all) {
    if (problem.labelling) {
      const Anchor anchor = problem.labelling->anchor(image.natural, precision);
      for (auto draw : all.draws.rowwise())
        draw = problem.labelling->matched(draw.transpose(), anchor);
    }
    for (const int p : moving_parameters(problem))
      all.worst.include(
          problem.parameters[p].name,
          diagnose(all.draws.col(p).reshaped(all.draws.rows() / all.chains, all.chains)));
  });
}

std::string remark_on_default(const Problem& problem, const LogPrior& prior,
                              const Sampled& sampled) {
  Eigen::ArrayXd densities(sampled.draws.rows());
  Matrix stated = sampled.draws;
  for (Index d = 0; d < densities.size(); ++d) {
    densities[d] = prior.at(sampled.draws.row(d), {}).value;
    stated.row(d) = problem.estimands.recentring().stated(sampled.draws.row(d));
  }
  std::vector<int> judged = moving_parameters(problem);
  std::erase_if(judged, [&](int p) {
    return problem.parameters[p].kind != Parameter::Kind::coefficient &&
           !problem.parameters[p].is_positive();
  });
  return remark_on_prior(densities, problem.parameters, judged, stated, sampled.chains);
}

std::string remark_on_flat(const Problem& problem, const LogPrior& prior) {
  std::vector<int> flat = moving_parameters(problem);
  for (const int p : prior.parameters) std::erase(flat, problem.parameters.leader(p));
  return flat.empty() ? ""
                      : fmt::format("the prior is flat in {}, which \"log_prior\" does not use",
                                    join_some(problem.parameters.names_at(flat)));
}

}  // namespace

Fit fit_by_mcmc(const Model& model, const Table& data, const SamplerOptions& options,
                const LikelihoodOptions& likelihood, const std::optional<StatedPrior>& prior,
                Random& random, bool detailed) {
  Problem problem = bind_for_prior(model, data, likelihood);
  if (problem.domain.dimension() == 0)
    reject(R"(the model has no free parameter to draw. Remove one from "fixed".)");
  if (!prior) problem.require_identified(problem);
  const LogPrior density =
      prior ? log_prior_of(problem, *prior) : default_prior(problem, options.prior);
  problem = penalised(std::move(problem), density);

  MaximumLikelihood search;
  search.likelihood = likelihood;
  search.optimizer.convergence = search_tuning.pooled_decrement;
  search.errors = Errors::none;
  search.inference = options.inference;
  Counts counts;
  const Maximum maximum = find_maximum(problem, search, random, counts).best;
  if (!maximum.point.valid() || maximum.separation)
    return {Status::failed, (maximum.separation ? "the posterior is improper: " : "") +
                                join(judge(problem, maximum, search.optimizer).remarks, "; ")};
  ThetaPosterior posterior(problem, maximum.rule, counts);
  optimise::Point mode = posterior.mode_from(maximum.point.natural);
  if (mode.valid() && !problem.likelihood->is_exact()) {
    const Vector natural = problem.domain.image(mode.natural).natural;
    posterior.rule = problem.likelihood->evaluate(natural, Want::values, {}).rule;
    mode = posterior.mode_from(natural);
  }
  require_finite_start(mode.value);

  const Sampled sampled = sample_around(problem, posterior, mode, options, random());
  const Vector centre = sampled.draws.colwise().mean();
  Fit fit = posterior_fit(problem.estimands, sampled, centre, options, detailed);
  if (!prior) add_remark(remark_on_default(problem, density, sampled), fit);
  if (prior && detailed) add_remark(remark_on_flat(problem, density), fit);
  if (!problem.likelihood->is_exact())
    fit.statistics["integration_error"] = Accuracy(problem, centre, posterior.rule).error;
  problem.sample.describe(detailed, fit);
  if (detailed || options.inference.predicts) fit.levels = problem.levels;
  if (detailed) add_remark(join(problem.remarks, "; "), fit);
  return fit;
}

}  // namespace covlab::bayes
