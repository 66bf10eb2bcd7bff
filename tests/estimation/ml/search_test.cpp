// Where a search starts, and how its steps are counted.
#include <gmock/gmock.h>

#include "estimation/ml/maximum_likelihood.hpp"
#include "os/interrupt.hpp"
#include "support/checks.hpp"
#include "support/small_samples.hpp"

namespace covlab::testing::small {
namespace {

using ::testing::HasSubstr;

TEST(Counts, IterationsIncludeTheScans) {
  const Example example(
      R"("outcomes": [{"name": "s", "type": "binary", "on": ["x1", "x2"]},
      {"name": "y", "type": "continuous", "on": ["x1"], "observed_if": "s == 1"}])",
      R"j("s:const": 0, "s:x1": 0.6, "s:x2": 0.6, "y:const": 0, "y:x1": 1, "sd(y)": 1, "corr(s,y)": 0.3)j",
      200);
  const Problem problem = example.bind();
  Random random("unused");
  const Fit scanned = fit_by_likelihood(problem, {}, random, false);
  MaximumLikelihood once;
  once.starts = 1;
  const Fit single = fit_by_likelihood(problem, once, random, false);
  EXPECT_FALSE(scanned.statistics.contains("starts_agreeing"));
  EXPECT_NEAR(scanned.log_likelihood, single.log_likelihood, 1e-8);
  EXPECT_GT(scanned.iterations, single.iterations);
}

TEST(Counts, ThePooledFitAndThePilotObeyTheLimit) {
  const Case& mixed = all_cases().at(index_of(names_of(all_cases()), "mixed_logit"));
  for (const int limit : {1, 4, 7}) {
    const std::string method = fmt::format(R"("estimator": "ml", "max_iterations": {})", limit);
    const Fit fit = Example(mixed.model, mixed.truth, 60, method, mixed.family).fit();
    EXPECT_EQ(fit.status, Status::not_converged);
    EXPECT_EQ(fit.iterations, limit);
  }
}

TEST(Counts, AFitThatRunsOutOfTimeKeepsThem) {
  /// The time is up at its fifth evaluation.
  struct Late : MixedLikelihood {
    using MixedLikelihood::MixedLikelihood;
    Evaluation evaluate(const Vector& natural, Want want, const Rule& rule) const override {
      if (++calls == 5) throw TimeIsUp("too late");
      return inner_->evaluate(natural, want, rule);
    }
    mutable int calls = 0;
  };
  const Example example(one("binary", R"("x1")"), R"("y:const": 1, "y:x1": 2)", 200);
  Problem problem = example.bind();
  problem.likelihood = std::make_shared<Late>(problem.likelihood);
  Method method = example.method();
  method.time_limit = 1e-9;
  method.fit = [&](const Table&, Random& random, const FitContext&) {
    const TimeLimit none(infinity);
    return fit_by_likelihood(problem, {}, random, false);
  };
  Random random("unused");
  const Fit fit = run_method(method, example.data, random, {});
  EXPECT_EQ(fit.status, Status::failed);
  EXPECT_GT(fit.iterations, 1);
  EXPECT_GT(fit.evaluations, fit.iterations);
  EXPECT_EQ(fit.statistics.at("ceres_iterations"), fit.iterations);
  EXPECT_GT(fit.statistics.at("cpu_seconds"), 0);
}

TEST(Centring, PowersOfAYearAndPricesInMillionsFitAsWellAsStandardColumns) {
  Table data = with(with(columns(300), "t", "4*x1"), "year", "2000 + t");
  for (const auto& [name, formula] :
       std::map<std::string, std::string>{{"t2", "t^2"},
                                          {"t3", "t^3"},
                                          {"year2", "year^2"},
                                          {"year3", "year^3"},
                                          {"price", "1e9 + 1e6*x2"},
                                          {"latent", "x1 + 0.2*x1^2 + 0.5*x2 + e"}})
    data = with(data, name, formula);
  for (const auto& [type, formula] :
       std::map<std::string, std::string>{{"continuous", "latent"},
                                          {"binary", "latent > 0"},
                                          {"count", "(latent > 0) + 4*(latent > 1)"},
                                          {"ordinal", "(latent > 0) + (latent > 1)"}}) {
    const Table own = with(data, "y", formula);
    const Fit plain = fit_to(own, one(type, R"("t", "t2", "t3", "x2")"));
    const Fit raw = fit_to(own, one(type, R"("year", "year2", "year3", "price")"));
    EXPECT_EQ(raw.status, plain.status) << type << raw.message;
    EXPECT_NEAR(raw.log_likelihood, plain.log_likelihood, 1e-5) << type;
    EXPECT_NEAR(estimate_of(raw, "y:year3").se / estimate_of(plain, "y:t3").se, 1, 1e-4) << type;
    EXPECT_NEAR(estimate_of(raw, "y:price").estimate * 1e6, estimate_of(plain, "y:x2").estimate,
                1e-4);
    // The reported coefficients and cuts are those of the user's own columns.
    Names held;
    for (const Estimate& parameter : raw.parameters)
      held.push_back(fmt::format(R"("{}": {})", parameter.name, parameter.estimate));
    EXPECT_NEAR(fit_to(own, one(type, R"("year", "year2", "year3", "price")") + R"(, "fixed": {)" +
                                join(held) + "}")
                    .log_likelihood,
                plain.log_likelihood, 1e-4)
        << type;
  }
  const Table own = with(data, "y", "latent");
  const std::string resampled = R"("se": "bootstrap", "resamples": 20)";
  EXPECT_NEAR(
      estimate_of(fit_to(own, one("continuous", R"("year", "year2")"), resampled), "y:year2").se,
      estimate_of(fit_to(own, one("continuous", R"("t", "t2")"), resampled), "y:t2").se, 1e-7);
  EXPECT_THAT(complaint([&] { fit_to(own, one("continuous", R"("year", "x2", "t")")); }),
              HasSubstr("y:const, y:year, y:t cannot be identified: their columns are collinear"));
}

TEST(Starts, ANonlinearMeanNeedsNone) {
  const Table data = with(columns(300), "x", "300*exp(x1/2)");
  const Fit growth = fit_to(with(data, "y", "200*(1 - exp(-0.004*x)) + e"),
                            nonlinear(R"("a", "b")", "continuous", "a*(1 - exp(-b*x))"));
  EXPECT_EQ(growth.status, Status::converged) << growth.message;
  expect_recovers(estimate_of(growth, "b"), 0.004, 1e-4);
  const Fit power = fit_to(with(data, "y", "2*(x/300)^1.5 + e > 2"),
                           nonlinear(R"("k", "a", "l")", "binary", "k + a*(x/300)^l"));
  EXPECT_EQ(power.status, Status::converged) << power.message;
  expect_recovers(estimate_of(power, "l"), 1.5, 0.6);
}

TEST(Starts, ADiscreteOutcomesNonlinearMeanFitsAlikeInMillions) {
  const Table data =
      with(with(with(columns(300), "x", "3 + x1"), "p", "1e6*x"), "y", "exp(0.4*x) - 3 + e > 0");
  const Fit plain = fit_to(data, nonlinear(R"("k", "a", "b")", "binary", "k + a*exp(b*x)"));
  const Fit large = fit_to(data, nonlinear(R"("k", "a", "b")", "binary", "k + a*exp(b*p)"));
  EXPECT_EQ(large.status, Status::converged) << large.message;
  EXPECT_NEAR(large.log_likelihood, plain.log_likelihood, 1e-6);
}

TEST(Starts, TwoStepsComeNearTheMaximumOfASelectionModel) {
  const Example example(
      R"("outcomes": [{"name": "s", "type": "binary", "on": ["x1", "x2"]},
      {"name": "y", "type": "continuous", "on": ["x1"], "observed_if": "s == 1"}])",
      R"j("s:const": 0, "s:x1": 1, "s:x2": 1, "y:const": 0, "y:x1": 1, "sd(y)": 2, "corr(s,y)": -0.7)j",
      4000);
  const Problem problem = example.bind();
  EXPECT_LT(
      (problem.better_starts(problem).at(0) - example.true_values(problem)).cwiseAbs().maxCoeff(),
      0.15);
}

TEST(Starts, AFixedLoadingSetsTheSignsOfTheOthers) {
  const Example example(
      R"("parameters": ["a", "b", "c"], "latent": [{"name": "z"}], "fixed": {"b": 0.5}, "outcomes": [
      {"name": "p", "type": "continuous", "mean": "a*z"}, {"name": "q", "type": "continuous", "mean": "b*z"},
      {"name": "r", "type": "continuous", "mean": "c*z"}])",
      R"j("a": -1, "c": 1, "sd(p)": 0.6, "sd(q)": 0.6, "sd(r)": 0.6)j", 400, R"("starts": 1)");
  expect_recovers(estimate_of(example.fit(), "a"), -1, 0.1);
}

}  // namespace
}  // namespace covlab::testing::small
