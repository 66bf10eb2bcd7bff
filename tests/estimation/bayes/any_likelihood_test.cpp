// The sampler for any likelihood, against known posteriors and by simulation-based calibration.
#include "estimation/bayes/any_likelihood/default_prior.hpp"
#include "estimation/bayes/any_likelihood/theta_posterior.hpp"
#include "support/checks.hpp"
#include "support/panels.hpp"

namespace covlab::testing {
namespace {

const std::string three_with_a_zero = R"j("outcomes": [{"name": "p", "type": "binary", "on": []},
    {"name": "q", "type": "binary", "on": []}, {"name": "y", "type": "continuous", "on": []}], "fixed": {"corr(p,y)": 0})j";

TEST(Mcmc, ARegressionUnderTheReferencePriorHasItsTPosterior) {
  const Example one(
      R"("outcomes": [{"name": "y", "type": "continuous", "on": ["x1"]}])",
      R"j("y:const": 1e5, "y:x1": 30, "sd(y)": 100)j", 14,
      R"j("estimator": "mcmc", "log_prior": "-log(sd(y))", "effective_size": 6000, "max_iterations": 50000)j");
  const Fit fit = one.fit();
  const Fit squares =
      fit_to(one.data, R"("outcomes": [{"name": "y", "type": "continuous", "on": ["x1"]}])",
             R"("estimator": "ols")");
  ASSERT_EQ(fit.status, Status::converged) << fit.message;
  for (int k = 0; k < 2; ++k) {
    EXPECT_NEAR(fit.parameters[k].estimate, squares.parameters[k].estimate,
                0.05 * squares.parameters[k].se);
    EXPECT_NEAR(fit.parameters[k].se / squares.parameters[k].se, std::sqrt(12.0 / 10), 0.04);
  }
  EXPECT_NEAR(fit.parameters[2].estimate / squares.parameters[2].estimate,
              std::sqrt(6.0) * std::tgamma(5.5) / std::tgamma(6), 0.012);
}

TEST(Mcmc, EveryParameterizationHasTheSamePosteriorAndTheRightGradient) {
  const std::string model = R"("outcomes": [{"name": "p", "type": "ordinal", "on": []},
      {"name": "y", "type": "continuous", "on": []}, {"name": "w", "type": "continuous", "on": []}])";
  const std::string truth =
      R"j("cut(p,1)": -0.4, "cut(p,2)": 0.5, "y:const": 0, "w:const": 0, "sd(y)": 2, "sd(w)": 1,
      "corr(p,y)": 0.5, "corr(p,w)": -0.3, "corr(y,w)": 0.2)j";
  std::optional<Fit> first;
  for (const std::string& name : parameterization_names()) {
    const Example one(
        model, truth, 12,
        fmt::format(R"("estimator": "mcmc", "parameterization": "{}", "effective_size": 1500)",
                    name));
    const Fit fit = one.fit();
    ASSERT_EQ(fit.status, Status::converged) << name << fit.message;
    if (!first) first = fit;
    for (std::size_t k = 0; k < fit.parameters.size(); ++k)
      EXPECT_NEAR(fit.parameters[k].estimate, first->parameters[k].estimate,
                  0.13 * fit.parameters[k].se)
          << name << " " << fit.parameters[k].name;

    Problem problem = one.method().model->bind(one.data, {.covariance = {name}});
    problem = penalised(problem, bayes::default_prior(problem, {}));
    optimise::Counts counts;
    bayes::ThetaPosterior posterior(problem, {}, counts);
    const Vector theta = problem.domain.theta(one.true_values(problem));
    expect_jacobian(
        [&](const Vector& at) { return Vector::Constant(1, posterior.at(at, false).value); }, theta,
        posterior.at(theta, false).gradient.transpose(), 2e-5);
  }
}

TEST(Mcmc, AMixedLogitHasOnePosteriorWhetherItsPeopleAreDrawnOrIntegratedOut) {
  const auto by = [](const std::string& method) {
    return fit_of(panel_config(R"("random": ["a"])",
                               R"j("a": 1, "b": -0.5, "c": 0.3, "sd(a)": 0.8)j", 40, method));
  };
  const std::string keys = R"("effective_size": 1500, "prior": {"mean_sd": 2, "scale": 1})";
  const Fit drawn = by(R"("estimator": "mcmc", )" + keys);
  EXPECT_EQ(at_estimates(drawn).parameters,
            at_estimates(by(R"("sampler": "hmc", )" + keys)).parameters);
  const Fit integrated = by(R"("estimator": "mcmc", "mixing": "quadrature", )" + keys);
  for (const Estimate& one : drawn.parameters) {
    EXPECT_NEAR(estimate_of(integrated, one.name).estimate, one.estimate, 0.12 * one.se)
        << one.name;
    EXPECT_NEAR(estimate_of(integrated, one.name).se / one.se, 1, 0.12) << one.name;
  }
}

/// Talts et al. (2018). The prior is uniform on the correlations that leave the matrix positive
/// definite, which is a disc.
TEST(Mcmc, TheTruthsRankIsUniformInAProbitSystemWithAZeroCorrelation) {
  constexpr int studies = 400;
  constexpr int bins = 5;
  std::map<std::string, std::array<double, bins>> counts;
  Random random("calibration");
  for (int study = 0; study < studies; ++study) {
    const double radius = std::sqrt(random.uniform());
    const double angle = 2 * std::numbers::pi * random.uniform();
    const Values truth{{"p:const", random.normal() / 2},
                       {"q:const", random.normal() / 2},
                       {"y:const", random.normal()},
                       {"sd(y)", std::exp(random.normal() / 2)},
                       {"corr(p,q)", radius * std::cos(angle)},
                       {"corr(q,y)", radius * std::sin(angle)}};
    Names stated;
    for (const auto& [name, value] : truth)
      stated.push_back(fmt::format("\"{}\": {}", name, value));
    const Example one(
        three_with_a_zero, join(stated), 15,
        R"j("estimator": "mcmc", "chains": 1, "iterations": 252, "burn_in": 100, "thin": 8,
            "log_prior": "log_dnorm(p:const, 0, 0.5) + log_dnorm(q:const, 0, 0.5) + log_dnorm(y:const, 0, 1) + log_dlnorm(sd(y), 0, 0.5)")j");
    const Fit fit = one.method().fit(one.data, random, {.detailed = true});
    ASSERT_NE(fit.status, Status::failed) << fit.message;
    for (const auto& [name, value] : truth) {
      const std::vector<double>& draws = fit.samples.at("draws").numbers(name);
      ASSERT_EQ(draws.size(), 19);
      ++counts[name][(to_vector(draws).array() < value).count() * bins / 20];
    }
  }
  expect_uniform_ranks(counts);
}

}  // namespace
}  // namespace covlab::testing
