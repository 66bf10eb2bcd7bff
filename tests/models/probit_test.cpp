#include "models/system/outcomes/count_thresholds.hpp"
#include "normal/scalar.hpp"
#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;

const std::string pairwise = R"("estimator": "pairwise")";

class EveryProbit : public ::testing::TestWithParam<std::string> {
 protected:
  static Example example(int rows, const std::string& method = "") {
    return {probit_case(GetParam()).model, probit_case(GetParam()).truth, rows, method};
  }
};
INSTANTIATE_TEST_SUITE_P(Probit, EveryProbit, ::testing::ValuesIn(names_of(probit_cases())),
                         [](const auto& name) { return name.param; });

TEST_P(EveryProbit, ScoresMatchFiniteDifferencesWithGapsAndUnderEveryIntegral) {
  for (const std::string& method : Names{"", pairwise, R"("integration": "ghk", "points": 16)",
                                         pairwise + R"(, "integration": "solow_joe")"}) {
    SCOPED_TRACE(method);
    Example one = example(60, method);
    // Some of each outcome is missing at random.
    for (std::size_t k = 0; k < 4; ++k) {
      Column column = one.data.columns()[k];
      column.values[7 * k] = column.values[50] = missing;
      one.data.set(column);
    }
    const Problem problem = one.bind();
    expect_scores(problem, one.true_values(problem));
  }
}

TEST_P(EveryProbit, TheHessianMatchesFiniteDifferences) {
  const std::string quadrature = R"("integration": "quadrature")";
  for (const std::string& method : Names{quadrature, pairwise + ", " + quadrature}) {
    SCOPED_TRACE(method);
    Example one = example(60, method);
    for (std::size_t k = 0; k < 4; ++k) {
      Column column = one.data.columns()[k];
      column.values[7 * k] = missing;
      one.data.set(column);
    }
    const Problem problem = one.bind();
    const Vector truth = one.true_values(problem);
    const auto hessian = problem.likelihood->hessian(truth, {});
    ASSERT_TRUE(hessian.has_value());
    expect_jacobian(
        [&](const Vector& moved) {
          return problem.likelihood->evaluate(moved, Want::gradient, {Effort::check}).gradient;
        },
        truth, *hessian, 2e-4);
  }
}

TEST_P(EveryProbit, TheHessianByTheEarlyRuleIsNearTheUsualOne) {
  const Example one = example(1000, R"("integration": "quadrature")");
  const Problem problem = one.bind();
  const Vector truth = one.true_values(problem);
  const Matrix usual = problem.likelihood->hessian(truth, {}).value();
  const Matrix early = problem.likelihood->hessian(truth, {Effort::early}).value();
  const Vector units = usual.diagonal().cwiseAbs().cwiseMax(1).cwiseSqrt().cwiseInverse();
  EXPECT_LT((units.asDiagonal() * (early - usual) * units.asDiagonal()).cwiseAbs().maxCoeff(),
            2e-3);
}

/// A wrong simulator, likelihood or pairing would move the estimates by many standard errors.
TEST_P(EveryProbit, FullAndPairwiseLikelihoodRecoverTheTruthInALargeSample) {
  for (const std::string& method : {std::string(), pairwise}) {
    const Example one = example(12000, method);
    const Fit fit = one.fit();
    ASSERT_EQ(fit.status, Status::converged) << fit.message;
    for (const Estimate& parameter : fit.parameters) {
      if (parameter.fixed) continue;
      EXPECT_NEAR(parameter.estimate, one.true_by_key.at(parameter_key(parameter.name)),
                  3.8 * parameter.se)
          << parameter.name << method;
      EXPECT_LT(parameter.se, 0.2) << parameter.name;
    }
  }
}

TEST(Predict, ASelectedOutcomeIsSummedOverItsSelector) {
  const Example one(probit_case("selection").model, probit_case("selection").truth, 50);
  const Table alone = one.predict_at_truth({"f"});
  const Table joint = one.predict_at_truth({"s", "f"});
  EXPECT_THAT(alone.numbers("P(f=2)"),
              ::testing::Pointwise(::testing::DoubleNear(1e-12), joint.numbers("P(s=yes & f=2)")));
  for (std::size_t row = 0; row < 50; ++row) {
    const double index = 0.2 + 0.5 * one.data.numbers("x1")[row] + one.data.numbers("x2")[row];
    EXPECT_NEAR(alone.numbers("P(f unobserved)")[row], normal::cdf(-index), 1e-12);
  }
}

TEST(Pairwise, EqualsTheFullLikelihoodWithTwoDiscreteOutcomes) {
  const std::string model =
      R"j("parameters": ["b"], "outcomes": [{"name": "o", "type": "ordinal", "on": ["x1"]},
      {"name": "m", "type": "nominal", "alternatives": [{"name": 1, "utility": "b*x2"}, {"name": 2, "utility": "b*x3"}, {"name": 3, "utility": "b*x4"}]}])j";
  Example one(
      model,
      R"j("b": 1, "o:x1": 0.5, "cut(o,1)": 0, "cut(o,2)": 1, "sd(m.3)": 1, "corr(m.2,m.3)": 0.5, "corr(o,m.2)": 0.4, "corr(o,m.3)": 0)j",
      1000, R"("se": "sandwich")");
  Column gaps = one.data.column("o");
  std::fill_n(gaps.values.begin(), 100, missing);
  one.data.set(gaps);
  const Fit full = one.fit();
  const Fit pairs = fit_to(one.data, model, pairwise);
  EXPECT_NEAR(pairs.log_likelihood, full.log_likelihood, 1e-8);
  for (std::size_t k = 0; k < full.parameters.size(); ++k) {
    EXPECT_NEAR(pairs.parameters[k].estimate, full.parameters[k].estimate, 1e-6);
    EXPECT_NEAR(pairs.parameters[k].se, full.parameters[k].se, 1e-6);
  }
  EXPECT_EQ(pairs.notes.at("likelihood"), "composite");
  EXPECT_FALSE(pairs.statistics.contains("aic"));
  EXPECT_NEAR(pairs.statistics.at("clic"), full.statistics.at("aic"), 2);
}

TEST(Pairwise, IsConsistentUnderSelectionWhereIgnoringItIsNot) {
  const Example one(probit_case("selection").model, probit_case("selection").truth, 60000,
                    pairwise + R"(, "sensitivity": "pairs")");
  const Fit fit = one.fit();
  for (const char* name : {"corr(s,f)", "corr(f,t)", "cut(f,1)", "f:x1"}) {
    EXPECT_NEAR(estimate_of(fit, name).estimate, one.true_by_key.at(parameter_key(name)),
                3 * estimate_of(fit, name).se)
        << name;
  }
  // Without `observed_if`, f is taken as missing at random and is paired without its selector.
  std::string naive = probit_case("selection").model;
  const std::string condition = R"(, "observed_if": "s == 'yes'")";
  naive.erase(naive.find(condition), condition.size());
  const Estimate biased =
      estimate_of(fit_to(one.data, naive, pairwise + R"(, "sensitivity": "pairs")"), "corr(s,f)");
  EXPECT_GT(std::abs(biased.estimate - 0.6), 6 * biased.se);
}

TEST(Pairwise, BothEstimatesOfTheSensitivityAgreeInALargeSample) {
  const Case& latent = probit_case("latent");
  const Example one(latent.model, latent.truth, 10000, pairwise);
  const Fit hessian = one.fit();
  const Fit pairs = fit_to(one.data, latent.model, pairwise + R"(, "sensitivity": "pairs")");
  for (std::size_t k = 0; k < pairs.parameters.size(); ++k)
    EXPECT_NEAR(pairs.parameters[k].se / hessian.parameters[k].se, 1, 0.1);
}

TEST(Latent, TheFirstLoadingEndsPositiveWhereverItStarts) {
  const Case& latent = probit_case("latent");
  const Example one(latent.model, latent.truth, 1500, pairwise);
  const Fit fit = one.fit();
  const Fit flipped =
      fit_to(one.data, latent.model + R"(, "start": {"l1": -1, "l2": -1, "a": -0.5})", pairwise);
  for (std::size_t k = 0; k < fit.parameters.size(); ++k)
    EXPECT_NEAR(flipped.parameters[k].estimate, fit.parameters[k].estimate, 1e-3);
  EXPECT_GT(estimate_of(flipped, "l1").estimate, 0);
}

TEST(Count, ThresholdsGiveTheNegativeBinomialProbabilitiesAlsoForLargeCounts) {
  for (const double mean : {0.05, 3.0, 2e4}) {
    for (const double dispersion : {0.3, 5.0, 4000.0}) {
      for (const double k : {0.0, 1.0, 7.0, 60.0, 19000.0, 90000.0}) {
        const auto threshold = [&](double at) {
          return systems::count_threshold(at, std::log(mean), dispersion, {});
        };
        const double log_mass = std::lgamma(k + dispersion) - std::lgamma(dispersion) -
                                std::lgamma(k + 1) - dispersion * std::log1p(mean / dispersion) -
                                k * std::log1p(dispersion / mean);
        SCOPED_TRACE(fmt::format("mean {} dispersion {} count {}", mean, dispersion, k));
        EXPECT_NEAR(normal::truncated(threshold(k - 1).value, threshold(k).value).log_probability,
                    log_mass, 2e-5);
        Matrix slopes(1, 2);
        slopes << threshold(k).by_log_mean, threshold(k).by_dispersion * dispersion;
        expect_jacobian(
            [&](const Vector& logs) {
              return to_vector({systems::count_threshold(k, logs[0], std::exp(logs[1]), {}).value});
            },
            to_vector({std::log(mean), std::log(dispersion)}), slopes, 1e-5, 1e-4);
      }
    }
  }
}

TEST(Identification, WhatTheDataCannotIdentifyIsNamedBeforeFitting) {
  const Table data = parse_table(
      "o,m,x,twice,zero,a,b\n1,car,1,2,0,1,\n2,bus,3,6,0,0,\n3,car,2,4,0,1,\n1,bus,5,10,0,0,\n"
      "2,car,4,8,0,,1\n3,bus,1,2,0,,0\n1,car,7,14,0,,1\n2,bus,2,4,0,,0\n",
      "d.csv");
  const auto fault = [&](const std::string& model) {
    return complaint([&] { fit_to(data, model); });
  };
  EXPECT_THAT(
      fault(
          R"("parameters": ["c", "s"], "outcomes": [{"name": "o", "type": "ordinal", "mean": "c + s*x"}])"),
      HasSubstr("'c' is a constant in the ordinal outcome 'o'"));
  EXPECT_THAT(
      fault(R"("parameters": ["s"], "outcomes": [{"name": "m", "type": "nominal", "alternatives": [
                      {"name": "car", "utility": "s*x"}, {"name": "bus", "utility": "s*x"}]}])"),
      HasSubstr("what 's' multiplies is the same in all alternatives of 'm'"));
  EXPECT_THAT(fault(R"("outcomes": [{"name": "o", "type": "continuous", "on": ["x", "twice"]}])"),
              HasSubstr("o:x, o:twice cannot be identified: their columns are collinear"));
  EXPECT_THAT(fault(R"("outcomes": [{"name": "o", "type": "continuous", "on": ["zero"]}])"),
              HasSubstr("is 0 in every row"));
  EXPECT_THAT(
      fault(R"("outcomes": [{"name": "o", "type": "ordinal", "levels": [1, 2, 3, 4], "on": []}])"),
      HasSubstr("the level '4' of 'o' never occurs"));
  EXPECT_THAT(
      fault(
          R"("outcomes": [{"name": "m", "type": "nominal", "alternatives": [{"name": "car", "utility": 0},
                      {"name": "bus", "utility": 0}, {"name": "rail", "utility": 0}]}])"),
      HasSubstr("the alternative 'rail' of 'm' never occurs"));
  EXPECT_THAT(
      fault(
          R"("outcomes": [{"name": "a", "type": "binary", "on": []}, {"name": "b", "type": "binary", "on": []}])"),
      HasSubstr("'a' and 'b' are never seen together"));
  EXPECT_THAT(
      fault(
          R"("outcomes": [{"name": "a", "type": "binary", "on": ["b"]}, {"name": "b", "type": "binary", "on": ["a"]}])"),
      HasSubstr("a depends on b depends on a"));
}

TEST(Identification, EachOfBhatsConditionsIsNamedWhenItFails) {
  const auto warnings = [](const std::string& o1, const std::string& o4, const std::string& utility,
                           const std::string& more) {
    return join(config::parse_model(fmt::format(R"({{"family": "probit", "parameters": ["l", "a"],
        "latent": [{{"name": "y", "mean": "a*w"}}, {{"name": "z"}}], "outcomes": [
        {{"name": "o1", "type": "ordinal", "mean": "{}"}}, {{"name": "o2", "type": "ordinal", "mean": "l*y"}},
        {{"name": "o3", "type": "continuous", "mean": "l*z"}}, {{"name": "o4", "type": "ordinal", "mean": "{}"}},
        {{"name": "m", "type": "nominal", "alternatives": [{{"name": 1, "utility": 0}}, {{"name": 2, "utility": "{}"}}]}},
        {{"name": "n", "type": "nominal", "alternatives": [{{"name": 1, "utility": 0}}, {{"name": 2, "utility": 0}}]}}]{}}})",
                                                o1, o4, utility, more),
                                    "m")
                    ->warnings());
  };
  EXPECT_EQ(warnings("l*y", "l*z", "0", ""), "");
  EXPECT_THAT(warnings("l*y", "l*z", "0", R"j(, "fixed": {"corr(y,z)": 0})j"),
              HasSubstr("condition 1"));
  EXPECT_THAT(warnings("l*y", "l*z", "0", R"(, "correlated": [["o1", "o2"]])"),
              HasSubstr("condition 2"));
  EXPECT_THAT(warnings("l*y", "l*z", "0", R"(, "correlated": [["m", "n"]])"),
              HasSubstr("condition 3"));
  EXPECT_THAT(warnings("l*y", "l*z", "0", R"(, "correlated": [["m", "o1"]])"),
              HasSubstr("condition 4"));
  EXPECT_THAT(warnings("l*y + l*z", "l*z", "0", ""), HasSubstr("condition 5"));
  EXPECT_THAT(warnings("l*y + w", "l*z", "0", ""), HasSubstr("condition 6"));
  EXPECT_THAT(warnings("l*y", "l*z", "l*y + w", ""), HasSubstr("condition 7"));
  EXPECT_THAT(warnings("l*y", "l*z + o3", "0", ""), HasSubstr("condition 8"));
}

}  // namespace
}  // namespace covlab::testing
