// The right maximum and the right verdict on small and awkward samples.
#include <gmock/gmock.h>

#include "estimation/ml/maximum_likelihood.hpp"
#include "os/interrupt.hpp"
#include "readers/reader.hpp"
#include "support/checks.hpp"
#include "support/models.hpp"

namespace covlab::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

/// x1 to x4, d, av and g, and `e`, which is standard normal noise.
Table columns(int rows) {
  return Example(R"("outcomes": [{"name": "e", "type": "continuous", "on": []}])",
                 R"j("e:const": 0, "sd(e)": 1)j", rows)
      .data;
}

std::string one(const std::string& type, const std::string& on) {
  return fmt::format(R"("outcomes": [{{"name": "y", "type": "{}", "on": [{}]}}])", type, on);
}

std::string nonlinear(const std::string& parameters, const std::string& type,
                      const std::string& mean) {
  return fmt::format(
      R"("parameters": [{}], "outcomes": [{{"name": "y", "type": "{}", "mean": "{}"}}])",
      parameters, type, mean);
}

Table replication(const Example& example, int number) {
  return DataSource(*example.config.study, example.config.study->designs[0]).draw(number);
}

TEST(Curvature, ACoefficientThatFitsItsOneRowIsIdentified) {
  const Table data = parse_table("y,d\n1,0\n2,0\n4,0\n5,0\n9,1\n", "d");
  const Fit fit = fit_to(data, one("continuous", R"("d")"));
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
  EXPECT_NEAR(estimate_of(fit, "y:d").estimate, 6, 1e-9);
  EXPECT_NEAR(estimate_of(fit, "y:d").se, std::sqrt(2 * 1.25), 1e-6);
  const Fit opg = fit_to(data, one("continuous", R"("d")"), R"("se": "opg")");
  EXPECT_EQ(opg.status, Status::converged);
  EXPECT_THAT(opg.message, HasSubstr("singular in y:d,"));
  EXPECT_TRUE(std::isnan(estimate_of(opg, "y:d").se));
}

TEST(Curvature, BinaryOutcomesFittedAsContinuousGiveTheInstrumentalEstimate) {
  const Table data = with(with(columns(400), "t", "0.6*d + x1 > 0"), "y", "0.4*t + x1 + e > 0");
  const Fit fit = fit_to(data, R"("outcomes": [{"name": "t", "type": "continuous", "on": ["d"]},
                                                {"name": "y", "type": "continuous", "on": ["t"]}])");
  const Vector d = to_vector(data.numbers("d")).array() - to_vector(data.numbers("d")).mean();
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
  EXPECT_NEAR(estimate_of(fit, "y:t").estimate,
              d.dot(to_vector(data.numbers("y"))) / d.dot(to_vector(data.numbers("t"))), 1e-6);
}

TEST(Curvature, ASaddleIsLeftWhateverTheErrors) {
  // Each row has a twin with x1 reversed, so the score of b is exactly 0 at the start.
  Table half = with(columns(150), "y", "x2 + e > 0");
  std::vector<std::size_t> twice = joined(first_integers(half.rows()), first_integers(half.rows()));
  Table data = half.select(twice);
  Column x1 = data.column("x1");
  for (std::size_t row = 0; row < half.rows(); ++row) x1.values[row] *= -1;
  data.set(x1);
  const std::string others =
      "c1*x3 + c2*x4 + c3*d + c4*av + c5*x3^2 + c6*x4^2 + c7*x3*x4 + c8*d*x3 + c9";
  const std::string names = R"("b", "c1", "c2", "c3", "c4", "c5", "c6", "c7", "c8", "c9")";
  const std::string utility = "0.1*b*x1 + b^2*x2 + " + others;
  const std::string start = R"(, "start": {"b": 0})";
  const std::string choice =
      fmt::format(R"("parameters": [{}], "outcomes": [{{"name": "y", "type": "nominal",
      "alternatives": [{{"name": 0, "utility": 0}}, {{"name": 1, "utility": "{}"}}]}}])",
                  names, utility);
  for (const std::string se : {"hessian", "opg", "none"}) {
    const std::string method = R"("starts": 1, "se": ")" + se + '"';
    for (const Fit& fit : {fit_to(data, nonlinear(names, "binary", utility) + start, method),
                           fit_to(data, choice + start, method, "logit")}) {
      EXPECT_EQ(fit.status, Status::converged) << se << fit.message;
      EXPECT_GT(std::abs(estimate_of(fit, "b").estimate), 0.7) << se;
    }
  }
  EXPECT_THAT(
      fit_to(data, nonlinear(names, "binary", utility) + start, R"("optimizer": "bfgs")").message,
      HasSubstr("saddle"));
}

TEST(Boundary, IsTheSameInEveryOrderAndParameterization) {
  const auto model = [](const std::string& order) {
    Names outcomes;
    for (const char name : order)
      outcomes.push_back(fmt::format(R"({{"name": "{}", "type": "binary", "on": ["x1"]}})", name));
    return R"j("fixed": {"corr(a,c)": 0.7, "corr(b,c)": 0.7}, "outcomes": [)j" + join(outcomes) +
           "]";
  };
  const Example example(model("abc"), R"j("a:const": 0, "a:x1": 0.5, "b:const": 0, "b:x1": 0.5,
      "c:const": 0, "c:x1": 0.5, "corr(a,b)": 0.02)j",
                        150);
  int boundaries = 0;
  for (int number = 1; number <= 8; ++number) {
    const Table data = replication(example, number);
    const Fit usual = example.fit(data);
    boundaries += usual.status == Status::boundary ? 1 : 0;
    for (const auto& [order, parameterization] :
         {std::pair("cab", "strict"), std::pair("bca", "unit_cholesky")}) {
      const Fit fit =
          fit_to(data, model(order), fmt::format(R"("parameterization": "{}")", parameterization));
      EXPECT_EQ(fit.status, usual.status) << number << order << fit.message;
      EXPECT_NEAR(fit.log_likelihood, usual.log_likelihood, 1e-5);
    }
  }
  EXPECT_GT(boundaries, 0);
  EXPECT_LT(boundaries, 8);
}

TEST(Boundary, SmallSelectionModelsAreNeverLost) {
  const Example example(
      R"("outcomes": [{"name": "s", "type": "binary", "on": ["x1", "x2"]},
      {"name": "y", "type": "continuous", "on": ["x1"], "observed_if": "s == 1"}])",
      R"j("s:const": 0, "s:x1": 0.6, "s:x2": 0.6, "y:const": 0, "y:x1": 1, "sd(y)": 1, "corr(s,y)": 0.6)j",
      50);
  int boundaries = 0;
  int improved = 0;
  for (int number = 1; number <= 40; ++number) {
    const Table data = replication(example, number);
    const Fit fit = example.fit(data);
    const bool is_singular = std::abs(estimate_of(fit, "corr(s,y)").estimate) > 0.99999;
    EXPECT_EQ(fit.status, is_singular ? Status::boundary : Status::converged)
        << number << fit.message;
    boundaries += is_singular ? 1 : 0;
    MaximumLikelihood single = *example.method().likelihood;
    single.starts = 1;
    Random random("fit");
    const double first =
        fit_by_likelihood(problem_for(*example.method().model, data, single), single, random, false)
            .log_likelihood;
    EXPECT_GE(fit.log_likelihood, first - 1e-9);
    if (fit.log_likelihood < first + 0.02) continue;
    ++improved;
    EXPECT_THAT(fit.message, HasSubstr("the starts disagree"));
  }
  EXPECT_GT(boundaries, 4);
  EXPECT_GT(improved, 1);
}

TEST(Boundary, ALimitOfOurOwnIsNone) {
  const Table data = with(with(columns(80), "y", "3*exp(0.5*x1) + 1e-7*e"), "w", "x2 + 1e-4*e");
  const Fit small = fit_to(data, nonlinear(R"("a", "b")", "continuous", "a*exp(b*x1)"));
  EXPECT_EQ(small.status, Status::converged) << small.message;
  EXPECT_NEAR(estimate_of(small, "sd(y)").estimate, 1e-7, 2e-8);
  const std::string pair = R"("outcomes": [{"name": "x2", "type": "continuous", "on": []},
                                            {"name": "w", "type": "continuous", "on": []}])";
  for (const std::string start : {"", R"j(, "start": {"corr(x2,w)": 0})j"}) {
    const Fit close = fit_to(data, pair + start);
    EXPECT_EQ(close.status, Status::converged) << close.message;
    EXPECT_NEAR(1 - estimate_of(close, "corr(x2,w)").estimate, 5e-9, 3e-9);
  }
  for (const int rows : {20, 80, 500}) {
    for (const std::string exact : {"2*x2", "3 - 0.3*x2", "x2", "7.7*x2 + 1"}) {
      EXPECT_THAT(fit_to(with(columns(rows), "w", exact), pair).message,
                  HasSubstr("grows without bound"))
          << exact << " on " << rows;
    }
  }
}

TEST(Boundary, TiedParametersKeepToTheBoundsOfBoth) {
  const Table data = with(columns(200), "w", "3 + 3*x1 + e");
  const auto tied = [&](const std::string& bounds) {
    return fit_to(data,
                  R"j("parameters": ["a", "b"], "equal": [["a", "b"]],
        "log_likelihood": "log_dnorm(w, a + b*x1, 1)", "bounds": )j" +
                      bounds,
                  "", "custom");
  };
  const Vector residuals = to_vector(with(data, "r", "w - 1 - x1").numbers("r"));
  for (const std::string bounds :
       {R"({"a": [0, 10], "b": [0, 1]})", R"({"a": [null, 1], "b": [0.5, null]})"}) {
    const Fit fit = tied(bounds);
    EXPECT_EQ(fit.status, Status::boundary) << fit.message;
    EXPECT_THAT(fit.message, HasSubstr("at its bound, 1"));
    EXPECT_NEAR(estimate_of(fit, "b").estimate, 1, 1e-7);
    EXPECT_TRUE(std::isnan(estimate_of(fit, "b").se));
    EXPECT_NEAR(fit.log_likelihood, -100 * std::log(2 * M_PI) - residuals.squaredNorm() / 2, 1e-4);
  }
  EXPECT_THAT(complaint([&] { (void)tied(R"({"a": [2, 10], "b": [0, 1]})"); }),
              HasSubstr("a, b cannot be equal"));
}

TEST(Boundary, ACorrelationKeepsToTheBoundsOfWhatItIsTiedTo) {
  const Table data = with(with(columns(200), "y", "0.7*x1 + e"), "w", "0.7*e + 0.7*x2");
  const Fit fit = fit_to(data, R"j("parameters": ["b"], "bounds": {"b": [0, 0.3]},
      "covariances": [{"name": "E", "variables": ["u", "v"]}], "fixed": {"sd(u)": 1, "sd(v)": 1},
      "equal": [["b", "corr(u,v)"]], "let": {"r": "`corr(u,v)`"}, "log_likelihood":
      "log_dnorm(y, b*x1, 1) + log_dnorm(w, r*(y - b*x1), sqrt(1 - r^2))")j",
                         "", "custom");
  EXPECT_EQ(fit.status, Status::boundary);
  EXPECT_THAT(fit.message, HasSubstr("corr(u,v) is at its bound, 0.3"));
  EXPECT_NEAR(estimate_of(fit, "b").estimate, 0.3, 1e-6);
}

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

TEST(Boundary, DoesNotHideALackOfIdentification) {
  const Table data = with(with(columns(200), "k", "1 + (x1 + e > 0)"), "n", "1 + d");
  const Fit fit =
      fit_to(data, R"("correlated": "none", "outcomes": [{"name": "n", "type": "count", "on": []},
      {"name": "k", "type": "grouped", "on": ["x1"], "thresholds": [0]}])");
  EXPECT_EQ(fit.status, Status::not_converged);
  EXPECT_THAT(fit.message, HasSubstr("dispersion(n) tends to infinity"));
  EXPECT_THAT(fit.message, HasSubstr("do not identify k:const, k:x1, sd(k)"));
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

TEST(Diagnosis, SeparationIsNamedInEveryDiscreteOutcomeAndOnlyWhereItIs) {
  const Table data = columns(120);
  const std::vector<std::array<std::string, 3>> separated{
      {"binary", "x1 > 0.2", "y:const, y:x1, y:d go"},
      {"binary", "d || x1 + e > 0", "as y:d goes"},
      {"ordinal", "2*d + (1 - d)*(x1 + e > 0)", "as y:d, cut(y,2) go"},
      {"count", "(1 - d)*(1 + 7*(e > 1))", "as y:d goes"}};
  for (const auto& [type, formula, named] : separated) {
    for (const char* method : {"", R"("optimizer": "bfgs")", R"("max_iterations": 3)"}) {
      const Fit fit = fit_to(with(data, "y", formula), one(type, R"("x1", "d")"), method);
      EXPECT_EQ(fit.status, Status::not_converged) << formula << method;
      EXPECT_THAT(fit.message, HasSubstr("perfect prediction of y")) << formula << method;
      EXPECT_THAT(fit.message, HasSubstr(named)) << method;
      EXPECT_THAT(fit.message, Not(HasSubstr("max_iterations")));
    }
  }
  // One pair of rows overlaps, by a thousandth.
  const Fit overlapping = fit_to(parse_table("y,x\n0,-2\n0,-1\n1,0\n0,0.001\n1,1\n1,2\n", "d"),
                                 one("binary", R"("x")"));
  EXPECT_EQ(overlapping.status, Status::converged) << overlapping.message;
}

TEST(Diagnosis, ALikelihoodThatOnlyLevelsOffHasNotConverged) {
  const Fit fit =
      fit_to(with(columns(200), "y", "e - x1 > 0"), nonlinear(R"("b")", "binary", "exp(b)*x1"));
  EXPECT_EQ(fit.status, Status::not_converged);
  EXPECT_THAT(fit.message, ::testing::ContainsRegex("(no maximum|flat) in b"));
}

TEST(Diagnosis, AnOutcomeWithoutVariationIsNamed) {
  for (const char* type : {"continuous", "ordinal", "count"}) {
    EXPECT_THAT(complaint([&] { fit_to(with(columns(40), "y", "0*d"), one(type, R"("x1")")); }),
                HasSubstr("'y' does not vary: it is 0"))
        << type;
  }
  EXPECT_THAT(
      complaint([&] { fit_to(with(columns(40), "y", "1 + 2*x1"), one("continuous", R"("x1")")); }),
      HasSubstr("fits all 40 rows"));
}

TEST(Diagnosis, AnAlternativeThatIsNeverChosenIsFineWithoutParametersOfItsOwn) {
  const Table data = with(columns(200), "y", "1 + (x2 + e > x1)");
  const auto model = [](const std::string& third) {
    return fmt::format(
        R"("parameters": ["b", "k"], "outcomes": [{{"name": "y", "type": "nominal", "alternatives": [
        {{"name": 1, "utility": "b*x1"}}, {{"name": 2, "utility": "b*x2{}"}}, {{"name": 3, "utility": "b*x3{}"}}]}}])",
        third.empty() ? " + k" : "", third);
  };
  const Fit fit = fit_to(data, model(""), "", "logit");
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
  const double share = to_vector(data.numbers("y")).mean() - 1;
  EXPECT_NEAR(fit.statistics.at("constants_only_log_likelihood"),
              200 * (share * std::log(share) + (1 - share) * std::log(1 - share)), 1e-6);
  EXPECT_THAT(complaint([&] { fit_to(data, model(" + k"), "", "logit"); }),
              HasSubstr("own parameter k"));
  EXPECT_THAT(complaint([&] { fit_to(data, model("")); }), HasSubstr("own parameter sd(y.3)"));
}

TEST(Diagnosis, APairwiseFitMayHaveMoreParametersThanRows) {
  Names outcomes;
  Names parameters;
  Names truth;
  for (int k = 0; k < 24; ++k) {
    outcomes.push_back(
        fmt::format(R"({{"name": "y{0}", "type": "binary", "mean": "m{0} + b{0}*x1 + l*z"}})", k));
    parameters.push_back(fmt::format(R"("m{0}", "b{0}")", k));
    truth.push_back(fmt::format(R"("m{0}": 0, "b{0}": 0.2)", k));
  }
  const Fit fit =
      Example(
          fmt::format(R"("parameters": ["l", {}], "latent": [{{"name": "z"}}], "outcomes": [{}])",
                      join(parameters), join(outcomes)),
          join(truth) + R"(, "l": 0.8)", 40, R"("estimator": "pairwise")")
          .fit();
  EXPECT_EQ(fit.status, Status::converged) << fit.message;
  expect_recovers(estimate_of(fit, "l"), 0.8, 0.25);
}

}  // namespace
}  // namespace covlab::testing
