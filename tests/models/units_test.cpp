// People as the units of a likelihood, and the step to what is reported.
#include "estimation/ml/maximum_likelihood.hpp"
#include "models/heterogeneity/mixture.hpp"
#include "normal/scalar.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;

const std::string panel =
    R"j("parameters": ["b"], "random": ["b"], "data": {"person": "person"}, "derived": {"twice": "2*b"},
    "outcomes": [{"name": "m", "type": "nominal", "alternatives": [{"name": 0, "utility": 0}, {"name": 1, "utility": "b*x1"}]}])j";
const std::string panel_truth = R"j("b": 0.5, "sd(b)": 1.5)j";

TEST(Mixture, TwoClassesHaveTheirClosedFormEvenWhereTheTermsUnderflow) {
  Mixture mixture(3, 1);
  mixture.add(to_vector({std::log(0.2), -2000 + std::log(3), -infinity}),
              to_vector({1, 1, missing}));
  mixture.add(to_vector({std::log(0.6), -2000, -5}), to_vector({5, 5, 5}));
  EXPECT_LT(
      (mixture.log_likelihoods() - to_vector({std::log(0.8), -2000 + std::log(4), -5})).norm(),
      1e-12);
  EXPECT_LT((mixture.scores() - to_vector({4, 2, 5})).norm(), 1e-12);
}

TEST(Units, APersonsRowsStayTogetherAcrossBlocksWhateverTheirOrderInTheFile) {
  const Example one(panel, panel_truth, 500, "", "mixed_logit");
  ASSERT_GT(one.data.rows(), 2048);
  Table data = one.data;
  Column ids = data.column("person");
  std::fill_n(ids.values.begin(), 1100, 1);  // more rows than a block has
  data.set(ids);
  std::vector<std::size_t> order = first_integers(data.rows());
  Random random("order");
  std::shuffle(order.begin(), order.end(), random);
  const Problem problem = one.method().model->bind(data.select(order), {});
  const Vector values =
      problem.likelihood->evaluate(to_vector({0.5, 1.5}), Want::values, {}).unit_values;

  constexpr int nodes = 1200;
  const Eigen::ArrayXd z = Eigen::ArrayXd::LinSpaced(nodes + 1, -6, 6);
  std::map<double, Eigen::ArrayXd> logs;
  for (std::size_t row = 0; row < data.rows(); ++row) {
    const double signed_x = (2 * data.numbers("m")[row] - 1) * data.numbers("x1")[row];
    logs.try_emplace(ids.values[row], -z.square() / 2).first->second -=
        (-signed_x * (0.5 + 1.5 * z)).exp().log1p();
  }
  const Units units = problem.sample.units();
  ASSERT_EQ(values.size(), logs.size());
  for (Index n = 0; n < values.size(); ++n) {
    const Eigen::ArrayXd& own =
        logs.at(problem.sample.table().numbers("person")[units.ends[n] - 1]);
    const double exact = own.maxCoeff() + std::log((own - own.maxCoeff()).exp().sum() *
                                                   normal::density_at_zero * 12 / nodes);
    EXPECT_NEAR(values[n], exact, 1e-4);
  }
}

TEST(Estimands, AFitAndTheTruthGoThroughTheSameFunctions) {
  const Example one(panel, panel_truth, 300, "", "mixed_logit");
  EXPECT_EQ(one.true_by_key.at("twice"), 1);
  EXPECT_EQ(one.true_by_key.at("cov(b,b)"), 2.25);
  Random random("fit");
  const Fit fit = fit_by_likelihood(one.method().model->bind(one.data, {}), {}, random, false);
  EXPECT_THAT(names_of(fit.parameters), ::testing::ElementsAre("b", "cov(b,b)", "sd(b)", "twice"));
  const Estimate sd = estimate_of(fit, "sd(b)");
  expect_recovers(sd, 1.5, 0.25);
  EXPECT_NEAR(estimate_of(fit, "cov(b,b)").se, 2 * sd.estimate * sd.se, 1e-12);
  EXPECT_NEAR(estimate_of(fit, "twice").se, 2 * estimate_of(fit, "b").se, 1e-12);
}

TEST(Estimators, AWrongPairingListsTheRightOnes) {
  const auto message = [](const Case& one, const std::string& estimator) {
    return complaint(
        [&] { fit_to(Table(), one.model, R"("estimator": ")" + estimator + '"', one.family); });
  };
  const auto named = [](const std::string& name) {
    return all_cases().at(index_of(names_of(all_cases()), name));
  };
  EXPECT_THAT(message(named("counts"), "gibbs"),
              HasSubstr("family probit. Use ml, mcmc, pairwise or pretest."));
  EXPECT_THAT(message(named("ar1"), "pairwise"), HasSubstr("family copula. Use ml or mcmc."));
  EXPECT_THAT(message(named("mixed_logit"), "pairwise"), HasSubstr("Use gibbs, misc, ml or mcmc."));
}

}  // namespace
}  // namespace covlab::testing
