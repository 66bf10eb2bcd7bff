// Errors and tests under clusters, weights and boundaries.
#include <gmock/gmock.h>

#include "estimation/inference/ratio_test.hpp"
#include "normal/scalar.hpp"
#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;

TestedFit tested(const Table& data, const std::string& model,
                 const std::string& family = "probit") {
  return {fit_to(data, model, "", family), "a fit",
          config::parse_model(fmt::format(R"({{"family": "{}", {}}})", family, model), "model")};
}

double p_of(const RatioTest& test) { return test.distribution.p_value(test.statistic); }

const std::string mean_only = R"("outcomes": [{"name": "y", "type": "continuous", "on": []}])";

TEST(SamplingWeights, AMeanHasTheVarianceOfAStratifiedRatioEstimator) {
  const Table data =
      parse_table("y,w,h,id\n1,2,1,1\n3,4,1,1\n2,1,1,2\n6,3,1,3\n4,5,2,4\n9,2,2,5\n7,3,2,5\n", "d");
  // `totals` are each cluster's sums of w·y and of w.
  const double mean = (2 + 12 + 2 + 18 + 20 + 18 + 21) / 20.0;
  const auto spread = [&](const std::vector<std::pair<double, double>>& totals) {
    Vector sums(totals.size());
    for (Index k = 0; k < sums.size(); ++k) sums[k] = totals[k].first - mean * totals[k].second;
    const auto count = static_cast<double>(sums.size());
    return count / (count - 1) * (sums.array() - sums.mean()).square().sum();
  };
  const double se = std::sqrt(spread({{14, 6}, {2, 1}, {18, 3}}) + spread({{20, 5}, {39, 5}})) / 20;
  const std::string model =
      mean_only + R"(, "data": {"sampling_weight": "w", "stratum": "h", "person": "id"})";
  for (const char* weights : {"w", "w/700"}) {
    const Fit fit = fit_to(with(data, "w", weights), model);
    EXPECT_NEAR(estimate_of(fit, "y:const").estimate, mean, 1e-9);
    EXPECT_NEAR(estimate_of(fit, "y:const").se, se, 1e-6);
    EXPECT_EQ(fit.observations, 7);
    EXPECT_EQ(fit.statistics.at("clusters"), 5);
    EXPECT_THAT(fit.message, HasSubstr("only 5 clusters"));
    EXPECT_FALSE(fit.statistics.contains("aic"));
  }
  EXPECT_NEAR(
      estimate_of(fit_to(data, model, R"("se": "bootstrap", "resamples": 400)"), "y:const").se / se,
      1, 0.2);
  EXPECT_THAT(complaint([&] { fit_to(data, model, R"("se": "hessian")"); }),
              HasSubstr("with sampling weights"));
  EXPECT_THAT(complaint([&] { fit_to(with(data, "h", "id == 1"), model); }),
              HasSubstr("has one cluster"));
  EXPECT_THAT(complaint([&] { fit_to(with(data, "h", "y > 2"), model); }),
              HasSubstr("in two strata"));
  EXPECT_THAT(fit_to(with(data, "w", "w/2"), mean_only + R"(, "data": {"weight": "w"})").message,
              HasSubstr("not whole numbers"));
}

TEST(RatioTest, HoldsItsSizeUnderClustering) {
  const std::string wide =
      R"("data": {"person": "id"}, "outcomes": [{"name": "y", "type": "continuous", "on": ["x", "w"]}])";
  Random random("clusters");
  int adjusted = 0;
  int plain = 0;
  for (int replication = 0; replication < 300; ++replication) {
    std::array columns{Column{"id"}, Column{"x"}, Column{"w"}, Column{"y"}};
    for (int id = 0; id < 60; ++id) {
      const double x = random.normal();
      const double shared = random.normal();
      for (int row = 0; row < 6; ++row) {
        const std::array values{1.0 * id, x, random.normal(), shared + random.normal()};
        for (std::size_t k = 0; k < values.size(); ++k) columns[k].values.push_back(values[k]);
      }
    }
    Table data(360);
    for (const Column& column : columns) data.set(column);
    const RatioTest test = likelihood_ratio_test(
        tested(data, wide), tested(data, mean_only + R"(, "data": {"person": "id"})"));
    adjusted += p_of(test) < 0.05 ? 1 : 0;
    plain += RatioDistribution{.degrees_of_freedom = 2}.p_value(test.statistic) < 0.05 ? 1 : 0;
  }
  EXPECT_NEAR(adjusted, 15, 11);
  EXPECT_GT(plain, 50);
}

TEST(RatioTest, ANullOnTheBoundaryHalvesP) {
  const std::string items = R"("parameters": ["l"], "latent": [{"name": "z"}], "outcomes": [
      {"name": "a", "type": "binary", "mean": "l*z"}, {"name": "b", "type": "binary", "mean": "l*z"}])";
  const Table data = Example(items, R"("l": 0.5)", 300).data;
  const RatioTest test =
      likelihood_ratio_test(tested(data, items), tested(data, items + R"(, "fixed": {"l": 0})"));
  EXPECT_GT(test.statistic, 0.5);
  EXPECT_NEAR(p_of(test), normal::cdf(-std::sqrt(test.statistic)), 1e-12);

  const Case& choice = all_cases().at(index_of(names_of(all_cases()), "logit"));
  const Table choices = Example(choice.model, choice.truth, 60, "", "logit").data;
  EXPECT_TRUE(likelihood_ratio_test(tested(choices, choice.model, "logit"),
                                    tested(choices, choice.model, "copula"))
                  .distribution.on_boundary);
  EXPECT_FALSE(
      likelihood_ratio_test(tested(choices, choice.model + R"(, "fixed": {"c": 0})", "logit"),
                            tested(choices, choice.model, "logit"))
          .distribution.on_boundary);
}

TEST(RatioTest, RefusesLikelihoodsOfDifferentEvents) {
  const Table data = parse_table("y,x\n1,0\n0,1\n2,0\n1,1\n0,0\n3,1\n2,1\n1,0\n5,1\n", "d");
  const auto model = [](const std::string& type, const std::string& rest) {
    return fmt::format(
        R"("correlated": "none", "outcomes": [{{"name": "x", "type": "binary", "on": []}},
                           {{"name": "y", "type": "{}", {}}}])",
        type, rest);
  };
  const auto against = [&](const std::string& other) {
    return complaint([&] {
      likelihood_ratio_test(tested(data, model("continuous", R"("on": ["x"])")),
                            tested(data, other));
    });
  };
  EXPECT_THAT(against(model("count", R"("on": [])")),
              HasSubstr("is count in a fit and continuous in"));
  EXPECT_THAT(against(model("continuous", R"("on": [], "observed_if": "x == 1")")),
              HasSubstr("\"observed_if\""));
  EXPECT_THAT(against(model("continuous", R"("on": [], "observed_if": "x >= 0")")),
              HasSubstr("no InputError"));
}

TEST(Warnings, ANestsLambdaAboveOneIsNamed) {
  const Case& nested = all_cases().at(index_of(names_of(all_cases()), "nested"));
  const Table data = Example(nested.model, nested.truth, 1500, "", "logit").data;
  std::string wrong = nested.model;
  const std::string nest = R"(["bus", "rail"])";
  wrong.replace(wrong.find(nest), nest.size(), R"(["bus", "air"])");
  const Fit fit = fit_to(data, wrong, "", "logit");
  EXPECT_EQ(fit.status, Status::converged);
  EXPECT_THAT(fit.message, ::testing::ContainsRegex("lambda.g. is 1[.].*utility maximisation"));
  EXPECT_EQ(fit_to(data, nested.model, "", "logit").message, "");
}

}  // namespace
}  // namespace covlab::testing
