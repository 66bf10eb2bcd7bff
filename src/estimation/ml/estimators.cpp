// The estimators `ml`, `pairwise` and `pretest`: their keys.
#include "estimation/estimators.hpp"

#include <utility>

#include "estimation/ml/likelihood_keys.hpp"
#include "estimation/ml/maximum_likelihood.hpp"
#include "estimation/ml/pretest.hpp"

namespace covlab {
namespace {

using json::above_zero;
using json::Section;
using json::zero_or_more;

OptimizerOptions read_optimizer(const Section& section) {
  OptimizerOptions options;
  options.plain_bfgs = section.choice("optimizer", {"preconditioned", "bfgs"}, 0) == 1;
  if (!options.plain_bfgs)
    section.forbid({"tolerances"}, R"(applies only with "optimizer": "bfgs")");
  const Section tolerances = section.section("tolerances", {"gradient", "function", "parameter"});
  options.tolerances = {
      .gradient = tolerances.number("gradient", zero_or_more, options.tolerances.gradient),
      .function = tolerances.number("function", zero_or_more, options.tolerances.function),
      .parameter = tolerances.number("parameter", zero_or_more, options.tolerances.parameter)};
  options.max_iterations =
      static_cast<int>(section.integer("max_iterations", {0, 1e6}, options.max_iterations));
  options.convergence = section.number("convergence", above_zero, options.convergence);
  options.convergence_is_stated = section.has("convergence");
  return options;
}

AlternativeSampling read_sampling(const Section& section, const Structure& model) {
  if (!model.can_sample)
    section.forbid({"sample_alternatives"},
                   "applies only to a conditional logit on long data, without effects or lags");
  if (!section.has("sample_alternatives")) {
    section.forbid({"sample_by"}, "applies only with 'sample_alternatives'");
    return {};
  }
  return {static_cast<int>(section.integer("sample_alternatives", {1, 1e6})),
          section.optional_formula("sample_by")};
}

MaximumLikelihood read_likelihood(const Section& section, bool pairwise, const Structure& model) {
  MaximumLikelihood options;
  options.likelihood = read_likelihood_options(section, pairwise);
  const bool needs_sandwich = pairwise || model.has_sampling_weights;
  Errors usual = needs_sandwich ? Errors::sandwich : Errors::hessian;
  if (!model.data.cluster.empty()) usual = Errors::cluster;
  options.errors = static_cast<Errors>(section.choice("se", error_names, static_cast<int>(usual)));
  options.prior = read_log_prior(section);
  if (options.prior && options.errors == Errors::opg)
    section.at("se").mismatch(R"(valid with a prior; use "hessian" or "sandwich")");
  if (options.errors == Errors::bootstrap)
    section.forbid({"resample"}, R"(and "se": "bootstrap" both resample)");
  if (needs_sandwich && (options.errors == Errors::hessian || options.errors == Errors::opg)) {
    section.at("se").mismatch(
        fmt::format(R"(valid {}; use "sandwich" or "cluster")",
                    pairwise ? "for a composite likelihood" : "with sampling weights"));
  }
  if (options.errors != Errors::bootstrap)
    section.forbid({"resamples"}, R"(applies only with "se": "bootstrap")");
  options.resamples = static_cast<int>(section.integer("resamples", {2, 1e5}, options.resamples));
  if (options.errors == Errors::bootstrap)
    section.forbid({"interval"},
                   "does not apply to the bootstrap, whose intervals are percentiles");
  options.t_intervals = section.choice("interval", {"normal", "t"}, 0) == 1;
  if (!pairwise)
    section.forbid({"sensitivity", "max_lag"}, "applies only to the estimator pairwise");
  if (section.has("max_lag"))
    options.likelihood.max_lag = static_cast<int>(section.integer("max_lag", {1, 1e9}));
  options.likelihood.sampling = read_sampling(section, model);
  options.sensitivity_from_pairs = section.choice("sensitivity", {"hessian", "pairs"}, 0) == 1;
  options.optimizer = read_optimizer(section);
  if (section.has("starts")) options.starts = section.integer("starts", {1, 1000}, 1);
  return options;
}

std::string describe(const MaximumLikelihood& options) {
  const CovarianceOptions& covariance = options.likelihood.covariance;
  Names parts{options.likelihood.pairwise ? "Pairwise composite likelihood" : "Maximum likelihood",
              covariance.parameterization + " parameterization"};
  if (covariance.parameterization == "spherical" || covariance.lambda != 1) {
    parts.back() += fmt::format(" with λ = {}", covariance.lambda);
  }
  if (options.likelihood.integration.method != normal::Integration::automatic) {
    parts.push_back(normal::name_of(options.likelihood.integration.method) + " integration");
  }
  if (const MixingOptions& mixing = options.likelihood.mixing;
      mixing.method != MixingOptions::Method::automatic) {
    parts.push_back(fmt::format(
        "mixing by {}{}", MixingOptions::names[static_cast<int>(mixing.method)],
        mixing.draws > 0
            ? " with " + counted(mixing.draws, mixing.method == MixingOptions::Method::quadrature
                                                   ? "node"
                                               : mixing.antithetic ? "antithetic draw"
                                                                   : "draw")
            : ""));
  }
  if (options.likelihood.max_lag > 0)
    parts.push_back(
        fmt::format("of rows at most {} apart", counted(options.likelihood.max_lag, "period")));
  if (const auto& [count, weight] = options.likelihood.sampling; count > 0)
    parts.push_back(fmt::format("with {} drawn {} beside the chosen one",
                                counted(count, "alternative"), weight ? "by weight" : "uniformly"));
  if (options.prior) parts.push_back(options.prior->description);
  if (options.optimizer.plain_bfgs) {
    parts.push_back(
        fmt::format("plain BFGS to a gradient of {:g}", options.optimizer.tolerances.gradient));
  }
  parts.push_back(
      (options.errors == Errors::none ? "no" : error_names[static_cast<int>(options.errors)]) +
      " standard errors");
  return join(parts);
}

void complete(MaximumLikelihood options, Method& method) {
  (void)method.model->outline(options.likelihood);
  options.inference = method.inference;
  if (options.errors == Errors::bootstrap) record_level(method);
  // Under a prior, ratios and profiles of the likelihood are not at its maximum.
  if (!options.prior) method.likelihood = options;
  if (options.starts == 1) method.later_settings.emplace("starts", "1");
  method.description = describe(options);
  const auto bind = [model = method.model, options](const Table& data) {
    return problem_for(*model, data, options);
  };
  set_solver(method, [model = method.model, options](const Table& data, Random& random,
                                                     const FitContext& context) {
    MaximumLikelihood own = context.in(options);
    if (own.likelihood.mixing.is_randomised() || own.likelihood.sampling.count > 0)
      own.likelihood.mixing.stream = random();
    return solve_by_likelihood(model, data, own, random, context.detailed);
  });
  method.estimated = [bind](const Table& data) {
    return free_names(bind(data).estimands.quantities());
  };
  method.unidentified = [bind, options](const Table& data) {
    return options.prior ? Names()
                         : unidentified_parameters(bind(data), options.likelihood.pairwise);
  };
}

void read_ml(const Section& section, Method& method) {
  complete(read_likelihood(section, false, method.model->structure()), method);
}

void read_pairwise(const Section& section, Method& method) {
  complete(read_likelihood(section, true, method.model->structure()), method);
}

void read_pretest(const Section& section, Method& method) {
  section.forbid({"log_prior"}, "does not apply to a pretest");
  read_ml(section, method);
  method.solve = {};
  // Its likelihood depends on the data, so it has none to profile or to compare with another.
  const Pretest pretest{method.model, method.model_text,
                        std::exchange(method.likelihood, std::nullopt).value(),
                        section.number("limit", zero_or_more, 1)};
  (void)method.model->outline(pairs_options(pretest.options).likelihood);
  if (pretest.options.likelihood.covariance.parameterization == "cholesky")
    section.at("parameterization").mismatch(R"(one that holds any zeros, such as "strict")");
  method.description += fmt::format(
      "; correlations whose |t| is below {} in a fit of the pairs are held at 0", pretest.limit);
  method.fit = [pretest](const Table& data, Random& random, const FitContext& context) {
    Pretest own = pretest;
    own.options = context.in(pretest.options);
    return fit_after_pretest(own, data, random, context.detailed);
  };
}

}  // namespace

BuiltInEstimator ml_estimator() {
  return {
      .name = "ml",
      .needs = Offer::likelihood,
      .keys = joined(likelihood_keys, {"se", "resamples", "interval", "sensitivity", "optimizer",
                                       "tolerances", "max_iterations", "convergence", "starts",
                                       "log_prior", "max_lag", "sample_alternatives", "sample_by"}),
      .read = read_ml};
}

BuiltInEstimator pairwise_estimator() {
  return {.name = "pairwise",
          .needs = Offer::pairwise_likelihood,
          .keys = ml_estimator().keys,
          .read = read_pairwise};
}

BuiltInEstimator pretest_estimator() {
  return {.name = "pretest",
          .needs = Offer::pairwise_likelihood,
          .keys = joined(ml_estimator().keys, {"limit"}),
          .read = read_pretest};
}

}  // namespace covlab
