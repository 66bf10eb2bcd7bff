// Resampling, and errors that allow for leverage, against closed forms.
#include "estimation/inference/tested_fits.hpp"
#include "os/parallel.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

const std::string one_slope = R"("outcomes": [{"name": "y", "type": "continuous", "on": ["x1"]}])";
const std::string by_group = R"(, "data": {"cluster": "group"})";

Table uneven(int rows) {
  const Example one(one_slope, R"j("y:const": 0, "y:x1": 0, "sd(y)": 1)j", rows);
  return with(with(with(one.data, "y", "1 + x1 + y*(1 + abs(x1))"), "group", "floor(3*x2)"), "f",
              "1 + d");
}

Estimate slope_by(const Table& data, const std::string& keys, const std::string& more = "") {
  return estimate_of(fit_to(data, one_slope + more, R"("estimator": "ols", )" + keys), "y:x1");
}

TEST(Jackknife, ItCorrectsAVariancesBiasExactlyAndCountsFrequencies) {
  const Table data = uneven(12);
  const std::string model =
      R"j("parameters": ["m", "v"], "moments": ["y - m", "(y - m)^2 - v"], "data": {"weight": "f"})j";
  const Fit fit = fit_to(data, model,
                         R"("resample": {"type": "jackknife", "bias_correction": true})", "custom");
  const Vector f = to_vector(data.numbers("f"));
  const Vector y = to_vector(data.numbers("y"));
  const double variance = f.dot((y.array() - f.dot(y) / f.sum()).square().matrix()) / (f.sum() - 1);
  EXPECT_NEAR(estimate_of(fit, "v").estimate, variance, 1e-8);
  EXPECT_NEAR(estimate_of(fit, "m").se, std::sqrt(variance / f.sum()), 1e-8);
  EXPECT_EQ(estimate_of(fit, "m").df, f.sum() - 1);
}

/// Leaving a cluster out moves the estimates by its term of CR3, so the two differ by the bias.
TEST(Leverage, Hc3IsTheJackknifeAboutTheEstimate) {
  const Table data = uneven(40);
  for (const std::string& more : {std::string(), by_group}) {
    const Estimate hc3 = slope_by(data, R"("se": "hc3")", more);
    const Estimate jackknife =
        slope_by(data, R"("resample": {"type": "jackknife", "bias_correction": true})", more);
    const double units = jackknife.df + 1;
    EXPECT_NEAR(hc3.se * hc3.se,
                jackknife.se * jackknife.se * units / (units - 1) +
                    units * std::pow((jackknife.estimate - hc3.estimate) / (units - 1), 2),
                1e-10);
  }
}

TEST(Leverage, Hc2OfTwoGroupsIsWelchsErrorWithBellAndMcCaffreysDegreesOfFreedom) {
  Table data(8);
  data.set({"x1", {0, 0, 0, 0, 0, 1, 1, 1}});
  data.set({"y", {1, 2, 3, 4, 5, 2, 6, 10}});
  const Estimate found = slope_by(data, R"("se": "hc2", "df": "satterthwaite")");
  EXPECT_NEAR(found.se, std::sqrt(2.5 / 5 + 16.0 / 3), 1e-12);
  EXPECT_NEAR(found.df, std::pow(1.0 / 5 + 1.0 / 3, 2) / (1.0 / 100 + 1.0 / 18), 1e-10);
}

TEST(Bootstrap, PairsAreTheDrawsOfTheOlderKeyOnAnyThreads) {
  const Table data = uneven(50);
  set_threads(1);
  const Fit older = fit_to(data, one_slope + by_group, R"("se": "bootstrap", "resamples": 40)");
  set_threads(3);
  const Fit fit =
      fit_to(data, one_slope + by_group, R"("resample": {"type": "pairs", "count": 40})");
  for (std::size_t k = 0; k < fit.parameters.size(); ++k) {
    EXPECT_NEAR(fit.parameters[k].se, older.parameters[k].se, 1e-4);
    EXPECT_NEAR(fit.parameters[k].upper, older.parameters[k].upper, 1e-4);
  }
}

TEST(Bootstrap, TheWildOneHasTheSandwichAndTheParametricOneTheClassicalInterval) {
  const Table data = uneven(30);
  const double hc0 = slope_by(data, R"("se": "sandwich")").se * std::sqrt(28.0 / 30);
  for (const std::string weights : {"rademacher", "mammen", "webb"}) {
    const Estimate wild = slope_by(
        data,
        fmt::format(
            R"("resample": {{"type": "wild", "count": 3000, "weights": "{}", "bias_correction": true}})",
            weights));
    EXPECT_NEAR(wild.se / hc0, 1, 0.04) << weights;
    EXPECT_NEAR(wild.estimate, slope_by(data, R"("se": "none")").estimate, 0.06 * hc0) << weights;
  }
  const Estimate classical = slope_by(data, R"("se": "classical")");
  const Estimate drawn =
      slope_by(data, R"("resample": {"type": "parametric", "count": 5000, "interval": "t"})");
  EXPECT_NEAR(drawn.se / classical.se, 1, 0.03);
  EXPECT_NEAR((drawn.upper - drawn.lower) / (2 * classical.se), 2.048, 0.08);
}

TEST(Bootstrap, AParametricResampleCodesAnOrdinalRegressorAsTheDataDo) {
  const std::string model = R"("outcomes": [{"name": "o", "type": "ordinal", "on": ["x2"]},
      {"name": "y", "type": "continuous", "on": ["o"]}], "correlated": "none")";
  const Table data = with(uneven(200), "o", "10*(x3 > 0) + 10*(x3 + x2 > 1)");
  const Estimate plain = estimate_of(fit_to(data, model), "y:o");
  const Estimate drawn = estimate_of(
      fit_to(data, model, R"("resample": {"type": "parametric", "count": 300})"), "y:o");
  EXPECT_NEAR(drawn.se / plain.se, 1, 0.12);
}

TEST(Bootstrap, SumsOverClustersGiveWhatRefitsDo) {
  const Table data = uneven(60);
  for (const std::string errors : {"cluster", "classical"}) {
    const auto fit_with = [&](const std::string& more) {
      const config::Config config =
          config::parse_config(fmt::format(R"({{"model": {{"family": "probit", {}}},
          "methods": [{{"name": "m", "estimator": "ols", "se": "{}", "resample": {{"type": "wild", "count": 99, "interval": "t"}}}}],
          "tests": [{{"name": "t", "null": "y:x1 == 1 && y:const == 1", "resample": {{"type": "wild", "count": 99}}}},
                    {{"name": "one", "null": "y:x1 == 1", "resample": {{"type": "wild", "count": 99}}}}]}})",
                                           one_slope + by_group + more, errors),
                               "wild.json");
      return Fits(data, [](const Method&) { return Random("wild"); })
          .tested(config.methods[0], true);
    };
    const Fit by_sums = fit_with("");
    const Fit by_refits = fit_with(R"(, "derived": {"twice": "2*y:x1"})");
    EXPECT_NEAR(by_sums.parameters[1].lower, by_refits.parameters[1].lower, 1e-9);
    EXPECT_NEAR(by_sums.parameters[1].se, by_refits.parameters[1].se, 1e-9);
    for (const int k : {0, 1})
      EXPECT_EQ(by_sums.tests[k].p, by_refits.tests[k].p) << by_sums.tests[k].message;
  }
}

TEST(Bootstrap, TheWildOneRefusesToGiveErrorsForAnOutcomeThatItHolds) {
  const std::string model =
      R"("outcomes": [{"name": "d", "type": "binary", "on": ["x2"]}, {"name": "y", "type": "continuous", "on": ["d"]}])";
  const std::string wild = R"("resample": {"type": "wild", "count": 50})";
  EXPECT_THAT(complaint([&] { fit_to(uneven(80), model, wild); }),
              ::testing::HasSubstr("'d' is binary"));
  EXPECT_GT(estimate_of(fit_to(uneven(80), model, wild + R"(, "estimator": "ols")"), "y:d").se,
            0.1);
}

TEST(Bootstrap, FailedResamplesAreCounted) {
  const Table data = with(uneven(30), "rare", "x1 > 1.5");
  const std::vector<double>& rare = data.numbers("rare");
  const double absent = std::pow(1 - to_vector(rare).mean(), 30);
  ASSERT_GT(absent, 0.01);
  const Fit fit =
      fit_to(data, R"("outcomes": [{"name": "y", "type": "continuous", "on": ["rare"]}])",
             R"("estimator": "ols", "resample": {"type": "pairs", "count": 2000})");
  EXPECT_NEAR(fit.statistics.at("failed_resamples"), 2000 * absent, 4 * std::sqrt(2000 * absent));
  EXPECT_THAT(fit.message, ::testing::HasSubstr("of 2000 bootstrap resamples failed"));
}

}  // namespace
}  // namespace covlab::testing
