// Stages are the moments of all of them, solved together.
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;

Table treated() {
  const Example one(
      R"j("parameters": ["c"], "outcomes": [{"name": "t", "draw": "bernoulli(logistic(0.3 + x1))"},
      {"name": "y", "draw": "normal(1 + x1 + t*(c + x2), 1)"}])j",
      R"("c": 2)", 400, "", "custom");
  return with(with(one.data, "group", "floor(3*x3)"), "f", "1 + d");
}

const std::string propensity_stage =
    R"j({"model": {"family": "custom", "parameters": ["a", "a1"], "let": {"p": "logistic(a + a1*x1)"},
    "log_likelihood": "log_dbinom(t, 1, p)"}, "save": {"w": "t/p + (1 - t)/(1 - p)"}})j";
const std::string weighted_means =
    R"j("parameters": ["k", "c"], "outcomes": [{"name": "y", "type": "continuous", "mean": "k + c*t"}],
    "derived": {"ratio": "c/k"})j";
const std::string all_at_once =
    R"j("parameters": ["a", "a1", "k", "c"], "derived": {"ratio": "c/k"},
    "let": {"p": "logistic(a + a1*x1)", "u": "(y - k - c*t)*(t/p + (1 - t)/(1 - p))"}, "moments": ["t - p", "(t - p)*x1", "u", "u*t"])j";

std::string weighted_by(const std::string& estimator) {
  return fmt::format(
      R"("stages": [{}, {{"estimator": "{}", "model": {{"data": {{"weight": "w"}}}}}}])",
      propensity_stage, estimator);
}

TEST(Stages, WeightingByAPropensityHasTheSandwichOfAllTheMoments) {
  const Table data = treated();
  const auto clusters = static_cast<double>(Sample(data, {.cluster = "group"}, {}).cluster_count());
  for (const auto& [layout, factor] :
       {std::pair("", 1.0),
        std::pair(R"(, "data": {"cluster": "group"})", std::sqrt(clusters / (clusters - 1)))}) {
    const Fit wanted = fit_to(data, all_at_once + layout, "", "custom");
    for (const std::string estimator : {"ols", "ml"}) {
      const Fit fit = fit_to(data, weighted_means + layout, weighted_by(estimator));
      ASSERT_EQ(fit.status, Status::converged) << fit.message;
      for (const Estimate& parameter : wanted.parameters) {
        EXPECT_NEAR(estimate_of(fit, parameter.name).estimate, parameter.estimate,
                    1e-3 * parameter.se)
            << parameter.name;
        EXPECT_NEAR(estimate_of(fit, parameter.name).se / parameter.se, factor, 3e-4)
            << parameter.name;
      }
    }
  }
}

TEST(Stages, OnesOnOtherRowsAndAMeanOfWhatTheySaveShareOneSandwich) {
  const Table data = treated();
  const auto arm = [](int t) {
    return fmt::format(
        R"j({{"estimator": "ols", "model": {{"data": {{"where": "t == {0}"}}}}, "save": {{"m{0}": "`mean(y)`"}}}})j",
        t);
  };
  const std::string frequencies = R"(, "data": {"weight": "f"})";
  const Fit fit = fit_to(
      data, R"("outcomes": [{"name": "y", "type": "continuous", "on": ["x1"]}])" + frequencies,
      fmt::format(
          R"("stages": [{}, {}, {{"model": {{"family": "custom", "parameters": ["ate"], "moments": ["m1 - m0 - ate"]}}}}])",
          arm(1), arm(0)));
  const Fit wanted = fit_to(data,
                            R"j("parameters": ["k1", "b1", "k0", "b0", "ate"], "moments": [
      {"residual": "t*(y - k1 - b1*x1)", "instruments": [1, "x1"]}, {"residual": "(1 - t)*(y - k0 - b0*x1)", "instruments": [1, "x1"]},
      "k1 - k0 + (b1 - b0)*x1 - ate"])j" +
                                frequencies,
                            "", "custom");
  for (const auto& [own, other] :
       {std::pair("ate", "ate"), std::pair("y:x1|stage=1", "b1"), std::pair("y:x1", "b0")}) {
    EXPECT_NEAR(estimate_of(fit, own).estimate, estimate_of(wanted, other).estimate, 1e-7) << own;
    EXPECT_NEAR(estimate_of(fit, own).se, estimate_of(wanted, other).se, 1e-6) << own;
  }
}

TEST(Stages, AMeanOfASavedColumnHasTheErrorOfTheStageThatSavedIt) {
  const Fit fit = fit_to(
      treated(), R"("outcomes": [{"name": "y", "type": "continuous", "on": ["x1"]}])",
      R"j("stages": [{"model": {"outcomes": [{"name": "t", "type": "binary", "on": ["x1"]}], "data": {"where": "av"},
                                "derived": {"here": "Phi(t:const)"}}, "save": {"p": "Phi(t:const)", "w": "1/`P(t)`"}},
                     {"estimator": "ols", "model": {"data": {"weight": "w"}, "derived": {"later": "mean(p)"}}}])j");
  EXPECT_EQ(fit.message, "");
  EXPECT_NEAR(estimate_of(fit, "later").se / estimate_of(fit, "here").se, 1, 1e-4);
  EXPECT_THAT(fit.notes.at("left_out"), HasSubstr("of stage 1, "));
}

TEST(Stages, OneWithoutScoresSaysSoAndResamplingGivesTheErrors) {
  const Table data = treated();
  const std::string stages =
      R"j("stages": [{"estimator": "mcmc", "chains": 1, "iterations": 500, "burn_in": 50, "model": {"parameters": ["m"],
      "outcomes": [{"name": "x1", "type": "continuous", "mean": "m"}]}, "save": {"y": "y - m"}}, {"estimator": "ols"}])j";
  const Fit fit = fit_to(data, weighted_means, stages);
  EXPECT_THAT(
      fit.message,
      HasSubstr(
          R"(stage 1 gives no scores, so the later stages have no standard errors; "resample")"));
  EXPECT_GT(estimate_of(fit, "m").se, 0);
  EXPECT_TRUE(std::isnan(estimate_of(fit, "k").se));
  const Fit resampled =
      fit_to(data, weighted_means, weighted_by("ols") + R"(, "resample": {"type": "jackknife"})");
  EXPECT_NEAR(
      estimate_of(resampled, "c").se / estimate_of(fit_to(data, all_at_once, "", "custom"), "c").se,
      1, 0.1);
}

}  // namespace
}  // namespace covlab::testing
