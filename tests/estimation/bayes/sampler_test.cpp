// Fits by the samplers and by MISC, and their diagnostics.
#include "estimation/bayes/diagnostics.hpp"
#include "normal/scalar.hpp"
#include "os/parallel.hpp"
#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/panels.hpp"
#include "table/csv.hpp"

namespace covlab::testing {
namespace {

using namespace bayes;

const std::string blocked_truth =
    R"j("a": 1, "b": -0.5, "c": 0.5, "sd(a)": 1, "sd(b)": 1, "corr(a,b)": 0.7, "sd(c)": 0)j";

TEST(Gibbs, ThreadsChangeNoDrawAndShortChainsAreNotConverged) {
  for (const char* method : {R"("iterations": 60, "chains": 1)", R"("iterations": 60, "chains": 3)",
                             R"("sampler": "hmc", "max_iterations": 24, "chains": 1)"}) {
    const auto config = panel_config(
        R"("random": ["a", "b"])",
        R"j("a": 1, "b": 0, "c": 1, "sd(a)": 1, "sd(b)": 1, "cov(a,b)": 0)j", 1500, method);
    set_threads(1);
    const Fit fit = fit_of(config);
    set_threads(3);
    EXPECT_EQ(to_csv(fit_of(config).samples.at("draws")), to_csv(fit.samples.at("draws")));
    EXPECT_EQ(fit.status, Status::not_converged);
    EXPECT_THAT(fit.message, ::testing::HasSubstr("R-hat"));
  }
}

TEST(Gibbs, ReportsDerivedQuantitiesPeoplesMeansAndPredictions) {
  const auto config = panel_config(
      R"j("random": ["a", "b"], "fixed": {"b": -0.5}, "derived": {"ratio": "a/c + `sd(a)`"})j",
      R"j("a": 1, "c": 0.5, "sd(a)": 1, "sd(b)": 1, "corr(a,b)": 0.7)j", 600,
      R"("iterations": 6000)");
  const Fit fit = fit_of(config);
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
  expect_recovers(estimate_of(fit, "ratio"), 3, 0.35);
  expect_recovers(estimate_of(fit, "corr(a,b)"), 0.7, 0.1);
  EXPECT_EQ(estimate_of(fit, "b").estimate, -0.5);
  const Table data = data_of(config);
  const Table& people = fit.samples.at("people");
  ASSERT_EQ(people.rows(), 600);
  // The free mean is the people's, less its regression on how far theirs is from the fixed one.
  const double slope =
      estimate_of(fit, "cov(a,b)").estimate / estimate_of(fit, "cov(b,b)").estimate;
  EXPECT_NEAR(
      to_vector(people.numbers("a")).mean() - slope * (to_vector(people.numbers("b")).mean() + 0.5),
      estimate_of(fit, "a").estimate, 0.01);
  // Those who took more x have the larger coefficients.
  Vector taken = Vector::Zero(601);
  for (std::size_t row = 0; row < data.rows(); ++row)
    taken[static_cast<Index>(data.numbers("id")[row])] +=
        data.numbers("took")[row] * data.numbers("x")[row];
  Matrix both(600, 2);
  for (Index n = 0; n < 600; ++n)
    both.row(n) << people.numbers("a")[n], taken[static_cast<Index>(people.numbers("id")[n])];
  const Matrix moments = outer_product(both.rowwise() - both.colwise().mean(), Vector::Ones(600));
  EXPECT_GT(moments(0, 1) / std::sqrt(moments(0, 0) * moments(1, 1)), 0.6);

  const Table predicted = config.methods[0].model->predict(
      parse_table("id,task,alt,x,w,z,open\n1,1,1,3,0,0,0\n1,1,2,0,0,0,0\n", "new"),
      at_estimates(fit));
  double expected = 0;
  for (int k = -35; k <= 35; ++k) {
    const double a =
        estimate_of(fit, "a").estimate + std::sqrt(estimate_of(fit, "cov(a,a)").estimate) * 0.2 * k;
    expected += 0.2 * std::exp(normal::log_density(0.2 * k)) / (1 + std::exp(-3 * a));
  }
  EXPECT_NEAR(predicted.numbers("P(took=1)")[0], expected, 1e-3);
}

TEST(Gibbs, WithAHeldSdAndCorrelationItAgreesWithTheLikelihood) {
  const std::string keys =
      R"j("random": ["a", "b", "c"], "fixed": {"sd(a)": 1.1, "cov(a,c)": 0, "corr(b,c)": 0.3})j";
  const std::string truth =
      R"j("a": 0.5, "b": 1, "c": -0.4, "sd(b)": 1.2, "sd(c)": 1, "corr(a,b)": 0.5)j";
  const Fit sampled = fit_of(panel_config(keys, truth, 600, R"("iterations": 12000, "chains": 2)"));
  const Fit maximised = fit_of(
      panel_config(keys, truth, 600, R"("estimator": "ml", "mixing": "quadrature", "draws": 7)"));
  ASSERT_EQ(sampled.status, Status::converged) << sampled.message;
  ASSERT_EQ(names_of(sampled.parameters), names_of(maximised.parameters));
  for (std::size_t k = 0; k < sampled.parameters.size(); ++k) {
    const Estimate& known = maximised.parameters[k];
    EXPECT_EQ(sampled.parameters[k].fixed, known.fixed) << known.name;
    EXPECT_NEAR(sampled.parameters[k].estimate, known.estimate, known.fixed ? 0 : 0.4 * known.se)
        << known.name;
    if (!known.fixed) {
      EXPECT_NEAR(sampled.parameters[k].se / known.se, 1, 0.15) << known.name;
    }
  }
}

const std::string one_random = R"j("a": 1, "b": -0.5, "c": 0.5, "sd(b)": 1)j";

TEST(Hmc, ItRunsUntilItsDiagnosticsAreMet) {
  const auto fit_until = [](int size) {
    return fit_of(panel_config(R"("random": ["b"])", one_random, 100,
                               fmt::format(R"("sampler": "hmc", "effective_size": {})", size)));
  };
  const Fit shorter = fit_until(400);
  const Fit longer = fit_until(2000);
  EXPECT_EQ(shorter.status, Status::converged);
  EXPECT_LE(shorter.statistics.at("largest_r_hat"), 1.01);
  EXPECT_GE(shorter.statistics.at("least_effective_size"), 400);
  EXPECT_GE(longer.statistics.at("least_effective_size"), 2000);
  EXPECT_GT(longer.iterations, shorter.iterations);
}

TEST(Priors, TheDefaultsFollowTheUnitsAndAStatedOneThatMattersIsNamed) {
  const auto small = [](const std::string& method) {
    return fit_of(panel_config(R"("random": ["b"])",
                               R"j("a": 1000, "b": -500, "c": 0.5, "sd(b)": 1000)j", 100, method,
                               "(a*x + b*w)/1000 + c*z"));
  };
  for (const char* sampler : {R"("sampler": "hmc")", R"("iterations": 4000)"}) {
    const Fit scaled = small(sampler);
    const Fit likeliest = small(R"("estimator": "ml")");
    EXPECT_THAT(scaled.message, ::testing::Not(::testing::HasSubstr("prior")));
    for (const char* name : {"a", "b", "sd(b)"})
      EXPECT_NEAR(estimate_of(scaled, name).estimate, estimate_of(likeliest, name).estimate,
                  0.4 * estimate_of(likeliest, name).se)
          << name;
  }
  EXPECT_THAT(small(R"("sampler": "hmc", "prior": {"mean_sd": 100})").message,
              ::testing::HasSubstr("the prior moves a down"));
}

TEST(Priors, AScaleInAnExponentIsFoundThoughPricesAreInThousands) {
  const Fit fit =
      fit_of(panel_config(R"("random": ["a"])", R"j("a": -7, "b": 800, "c": -500, "sd(a)": 0.4)j",
                          300, R"("iterations": 4000)", "exp(a)*(b*w + c*z - 1000*x)"));
  expect_recovers(estimate_of(fit, "b"), 800, 100);
  expect_recovers(estimate_of(fit, "a"), -7, 0.15);
}

TEST(Misc, EachRuleFindsTheBlocksAndAShortChainOnThePathIsNamed) {
  const auto fit_by = [](const std::string& keys) {
    return fit_of(panel_config(
        R"("random": ["a", "b", "c"], "blocks": [["a", "b"]])", blocked_truth, 600,
        R"("estimator": "misc", "select_random": true, "sampler": "hmc", "chains": 2, "r_hat": 1.04,
           "effective_size": 120, "burn_in": 150, )" +
            keys));
  };
  const Fit by_wald = fit_by(R"("selection": "wald_bic")");
  EXPECT_EQ(by_wald.status, Status::converged) << by_wald.message;
  EXPECT_EQ(by_wald.notes.at("partition"), "{a,b}");
  EXPECT_TRUE(estimate_of(by_wald, "sd(c)").fixed);
  const Fit hasty = fit_by(R"("selection": "one_se", "path_iterations": 30)");
  EXPECT_EQ(hasty.status, Status::not_converged);
  EXPECT_THAT(hasty.message, ::testing::HasSubstr("raise path_iterations"));
  const Table& path = hasty.tables.at("path");
  const int chosen = index_of(path.numbers("chosen"), 1.0);
  for (int k = 0; k <= chosen; ++k)
    EXPECT_EQ(path.numbers("difference")[k] >= -path.numbers("se")[k], k == chosen);
}

TEST(Misc, AStructureWithoutAValidationLikelihoodIsNamed) {
  // The points for the people held out reach an `a` below -4, unless it is not random.
  const Fit fit = fit_of(
      panel_config(R"("random": ["a", "b", "c"], "blocks": [["a", "b"]])", blocked_truth, 150,
                   R"("estimator": "misc", "select_random": true, "iterations": 600, "chains": 1)",
                   "(a + sqrt(a + 4))*x + b*w + c*z"));
  EXPECT_EQ(fit.status, Status::not_converged);
  EXPECT_THAT(fit.message, ::testing::HasSubstr("had no validation log-likelihood"));
  EXPECT_TRUE(estimate_of(fit, "sd(a)").fixed);
}

TEST(Misc, FindsTheBlocksAndWhichCoefficientsAreRandom) {
  const Fit fit = fit_of(panel_config(
      R"("random": ["a", "b", "c"], "blocks": [["a", "b"]])", blocked_truth, 1800,
      R"("estimator": "misc", "select_random": true, "iterations": 3000, "chains": 2, "draws": 512)"));
  const Table& path = fit.tables.at("path");
  const Names& structures = path.column("blocks").labels;
  EXPECT_EQ(structures.front(), "{}");
  EXPECT_EQ(structures.back(), "{1,2,3}");
  const int truth = index_of(structures, "{1,2}");
  ASSERT_GE(truth, 0);
  EXPECT_GE(path.numbers("difference")[truth], -2 * path.numbers("se")[truth]);
  EXPECT_LT(path.numbers("difference")[truth - 1], -3 * path.numbers("se")[truth - 1]);
  const int chosen = index_of(path.numbers("chosen"), 1.0);
  EXPECT_EQ(path.numbers("validation")[chosen], std::ranges::max(path.numbers("validation")));
  EXPECT_EQ(estimate_of(fit, "sd(c)").fixed, !contains(structures[chosen], '3'));
  expect_recovers(estimate_of(fit, "corr(a,b)"), 0.7, 0.1);
}

TEST(Diagnostics, AnAutoregressionHasItsKnownEffectiveSizeAndAWiderChainRaisesRHat) {
  Random random("chains");
  Matrix chains(20000, 4);
  double x = 0;
  for (double& draw : chains.reshaped()) draw = x = 0.8 * x + 0.6 * random.normal();
  EXPECT_NEAR(diagnose(chains).bulk / (80000 * 0.2 / 1.8), 1, 0.1);
  EXPECT_NEAR(diagnose(chains).r_hat, 1, 0.002);
  chains.col(0) *= 3;
  EXPECT_GT(diagnose(chains).r_hat, 1.1);
}

}  // namespace
}  // namespace covlab::testing
